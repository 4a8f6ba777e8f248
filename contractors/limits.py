"""The stated limits on the size of a problem. Past them a `ProblemError` names the limit."""

MOST_OPERATIONS = 1_000_000  # distinct operations in one expression, or in the whole field
MOST_ORDER = 64  # of a derivative
MOST_STATES = 1_000  # the orders of all trajectories added up, plus the integrals
MOST_COUPLED = 64  # equations that share their highest derivatives, with factors that vary
MOST_INDEX = 32  # differentiations of one equation
MOST_REALS = 5_000
MOST_SEGMENTS = 1_000  # stretches of time with dynamics of their own
MOST_SLICES = 10_000_000  # of a tube
