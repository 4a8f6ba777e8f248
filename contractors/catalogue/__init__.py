"""The contractors, one to a file."""
