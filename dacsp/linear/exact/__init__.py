"""Small systems in rational and ball arithmetic, whose answers are proofs."""
