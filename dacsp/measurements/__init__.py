"""Tables of measurements, and the constraints that they give."""

from dacsp.measurements.observation import observed
from dacsp.measurements.reading import read_measurements
from dacsp.measurements.table import Table

__all__ = ["Table", "observed", "read_measurements"]
