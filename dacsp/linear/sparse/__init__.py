"""Large systems in floating point, with no dense matrix of their order."""
