"""Compiled constraints: the field of the dynamics, conditions at instants, and conditions along the way."""
