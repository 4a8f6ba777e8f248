"""When floating point takes a sum for zero, when it does not, and when it cannot tell."""

from contractors.errors import ProblemError

# A sum below the first share of its terms is rounding, and one above the second is not.
NOISE, SIGNAL = 2e-13, 1e-11


def undecidable(finding: str) -> ProblemError:
    return ProblemError(
        f"floating point cannot tell the rank that decides the index, or whether the pencil is singular: {finding}. "
        'Remove the terms that nearly cancel, or pass method="exact" if the system is small'
    )
