"""Time, width and memory beside the published figures. Run them with `make bench`."""
