"""The tests, and the long trials that docs/testing.md describes."""
