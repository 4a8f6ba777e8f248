"""The depth-first search: propagate, slice, bisect, prove and merge."""
