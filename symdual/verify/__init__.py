"""Finds the evidence that the checker needs for a list, and gives a second opinion. Nothing here uses the engines."""
