"""The error that a user's mistake raises."""


class ProblemError(ValueError):
    """A mistake in the model. The message names the thing concerned."""
