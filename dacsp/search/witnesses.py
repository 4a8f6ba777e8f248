"""Proved single solutions of a continuum, placed where a leaf's linear model predicts an extreme."""

from collections.abc import Iterator

import numpy as np

from contractors._kernel import centres, matmul
from contractors.arithmetic.boxes import Floats, Indices, is_inside, points, subtract
from contractors.domains.domain import Domain
from contractors.enclosures.elimination import eliminate
from contractors.enclosures.existence import check_constraints, find_zero
from contractors.enclosures.linear_system import LinearSystem
from contractors.enclosures.refinement import Truth
from contractors.enclosures.sampler import Sampler

# Shares of the way from a corner back to the middle.
_RETREATS = np.concatenate([[0], 10.0 ** np.arange(-15, -5, 1.5), 2.0 ** np.arange(-16, -2), np.arange(2, 9) / 8])


def guesses(sampler: Sampler, signs: Floats, gap: float) -> Iterator[Floats]:
    """Values of the unknowns near a corner of the chart that look feasible, from the boldest to the safest."""
    domain, chart = sampler.domain, sampler.chart
    shooting, system = domain.shooting, _system(domain)
    assert shooting is not None
    middle = centres(chart.box)
    corner = np.where(signs > 0, chart.box[:, 1], np.where(signs < 0, chart.box[:, 0], middle))
    places = corner + _RETREATS[:, None] * (middle - corner)
    matrix, box = centres(chart.matrix[1:]), sampler.network.unknowns(domain, shooting.nodes)
    candidates = np.nan_to_num(shooting.centre + matrix[:, 0] + places @ matrix[:, 1:].T).clip(box[:, 0], box[:, 1])

    offsets = subtract(points(candidates.T), points(shooting.centre[:, None]))
    rows = slice(system.equations, system.constraints)
    values = matmul(system.forms[rows], np.concatenate([np.ones((1, len(_RETREATS), 2)), offsets]))
    inner = system.inner[rows, None]
    is_certain = is_inside(values, inner).all(axis=0)
    is_likely = is_certain if is_certain.any() else is_inside(points(centres(values)), inner).all(axis=0)
    # The rows know path conditions at the gates only, and equations to first order. So a guess may still fail.
    firsts = [np.flatnonzero(is_likely & (least <= _RETREATS))[:1] for least in (0, gap / 32, 0.25)]
    yield from candidates[np.unique(np.concatenate(firsts))]


def prove_witness(sampler: Sampler, guess: Floats) -> Domain | None:
    """A domain that holds a solution near the guess."""
    network, domain = sampler.network, sampler.domain
    assert domain.shooting is not None
    system = _system(domain)
    rows: Indices = np.arange(0)
    columns = rows
    if system.equations:
        elimination, _ = eliminate(system, domain.shooting.offsets(domain))
        if elimination is None:
            return None
        solved = elimination.rows < system.equations
        rows, columns = elimination.rows[solved], elimination.columns[solved]
    zero = find_zero(network, domain, points(guess), rows, columns, cover=False)
    return zero.domain if zero is not None and check_constraints(network, zero) is Truth.HOLDS else None


def _system(domain: Domain) -> LinearSystem:
    assert domain.shooting is not None
    return domain.system or LinearSystem.of(domain.shooting, domain)
