"""Paths of the families whose loss is not a sum of squares."""
