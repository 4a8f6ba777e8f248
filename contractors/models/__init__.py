"""Polynomial models in the free quantities: their arithmetic, implicit systems, and whole families of trajectories."""
