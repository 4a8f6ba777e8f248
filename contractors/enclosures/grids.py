"""Instants at which to look at a domain."""

import numpy as np

from contractors.arithmetic.boxes import Boxes, points
from contractors.domains.domain import Domain
from contractors.domains.tube import even_grid


def natural_grid(domain: Domain, first: int, last: int, least: int, most: int, labels: int | None = None) -> Boxes:
    """Gates between two labels: `least` equal slices, cut again at up to `most` of the integrator's knots.

    The domain's own gates are among them; with `labels`, only the first so many.
    """
    start, end = domain.instant(first), domain.instant(last)
    knots = domain.shooting.knots() if domain.shooting else np.empty(0)
    knots = np.concatenate([knots[:: 1 + len(knots) // most], domain.tube.instants[domain.positions[:labels], 0]])
    times = np.unique(np.concatenate([even_grid(start, end, least)[:, 0], knots]))
    return np.concatenate([[start], points(times[(times > start[1]) & (times < end[0])]), [end]])
