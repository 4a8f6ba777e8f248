"""Methods that enclose solutions: shooting, linearisation, sampling and existence tests."""
