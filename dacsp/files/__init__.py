"""Results on disk."""

from dacsp.files.loading import load

__all__ = ["load"]
