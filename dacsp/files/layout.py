"""The constants of the file format, which docs/files.md describes. Every later release must read what they name."""

FORMAT, VERSION = "dacsp-result", 1
INDEX, BOUNDS = "result.json", "bounds.npy"  # the members of the archive
DTYPE = "<f8"

MOST_BYTES = {INDEX: 50_000_000, BOUNDS: 2_000_000_000}  # once unpacked
