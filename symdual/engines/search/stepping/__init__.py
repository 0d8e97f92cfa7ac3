"""Constraints as the tables of the survivor search, one file a family, each with the proof of its error band."""
