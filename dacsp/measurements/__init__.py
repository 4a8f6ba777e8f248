"""Tables of measurements."""

from dacsp.measurements.reading import read_measurements
from dacsp.measurements.table import Table
from dacsp.observation import observed

__all__ = ["Table", "observed", "read_measurements"]
