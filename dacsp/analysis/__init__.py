"""From the constraints as they were written to a first-order network."""
