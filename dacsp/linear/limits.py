"""The stated limits on the size of a linear system. Past them a `ProblemError` names the limit."""

MOST_ORDER = 2_000_000  # rows or columns of any matrix
MOST_EXACT_ORDER = 200  # states and inputs on the exact path
MOST_COEFFICIENTS = 200  # columns of a star
MOST_INEQUALITIES = 5_000  # of a star, or of an unsafe set
MOST_STEPS = 1_000_000
MOST_NUMBERS = 500_000_000  # in a dense array, a trace, or a stored reach set
MOST_BYTES = 250_000_000  # of a file, and of what it unpacks to
MOST_ENTRIES = 30_000_000  # that a file stores for one matrix
