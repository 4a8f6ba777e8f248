"""Planted problems by the thousand: `python -m tests.soak`."""
