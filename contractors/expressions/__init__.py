"""The one expression type, constraints on it, and its compilation to tapes."""
