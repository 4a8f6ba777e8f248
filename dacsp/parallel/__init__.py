"""Other processes examine branches before the loop asks for them. They change its speed, and nothing else."""
