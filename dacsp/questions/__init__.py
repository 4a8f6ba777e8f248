"""Claims, optima and conflicts. Each is a ledger for the one search loop."""
