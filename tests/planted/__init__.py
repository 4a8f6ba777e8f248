"""Random problems whose solutions are known, for the tests and for the soak."""
