"""Compiled code for ranking."""
