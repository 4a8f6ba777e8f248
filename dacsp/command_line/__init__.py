"""The `dacsp` command."""
