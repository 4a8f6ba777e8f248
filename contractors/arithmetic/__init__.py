"""Scalar intervals, and the enclosure of the numbers that a user types."""
