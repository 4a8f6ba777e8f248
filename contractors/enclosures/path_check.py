"""Deciding a path condition at all times of its window, by cutting the slices that do not settle it."""

from enum import Enum, auto

import numpy as np

from contractors import budget
from contractors._kernel import Grade
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import PARTS, Sampler
from contractors.relations.conditions import PathCondition
from contractors.relations.field import with_time

_MOST_ROUNDS = 16
_EFFORT = 400_000  # slices
_CHUNK = 16_384 // PARTS  # grids between two looks at the budget


class Truth(Enum):
    HOLDS = auto()
    FAILS = auto()
    UNKNOWN = auto()


def check_path(sampler: Sampler, path: PathCondition) -> Truth:
    """Whether a path condition holds for all of the domain, or fails for all of it."""
    domain = sampler.domain
    named = domain.positions[[path.first, path.last]].tolist()
    grids, effort = natural_grid(domain, path.first, path.last, 32, 4096)[None], _EFFORT
    for _ in range(_MOST_ROUNDS):
        finer, is_hopeless = [], False
        for first in range(0, len(grids), _CHUNK):
            if first and budget.is_spent():
                return Truth.UNKNOWN
            slices = sampler.across(path.tape, grids[first : first + _CHUNK], named)
            counts = path.holds_at_gates or (slices.grades < Grade.DOUBTFUL)[:, None]
            if (path.ranges.fail(slices.gates) & counts).any():
                return Truth.FAILS
            loose = np.asarray(~path.ranges.hold(slices.envelopes, slices.grades).all(axis=1))
            if loose.any():
                is_hopeless |= not path.ranges.hold(slices.gates[loose], np.array(Grade.SMOOTH, np.uint8)).all()
                is_hopeless |= not slices.can_cut()[loose].all()
                finer.append(slices.cut(loose))
        if not finer:
            return Truth.HOLDS
        grids = np.concatenate(finer)
        effort -= PARTS * len(grids)
        if is_hopeless or effort < 0 or budget.is_spent():
            break
    return Truth.UNKNOWN


def check_cells(domain: Domain, path: PathCondition) -> Truth:
    """The same from the tube alone. The slices between the window's gates cover it."""
    first, last = np.sort(domain.positions[[path.first, path.last]])
    rows = slice(2 * first, 2 * last + 1) if path.holds_at_gates else slice(2 * first + 1, 2 * last, 2)
    varying = with_time(cell_times(domain.tube.instants)[rows], domain.tube.cells[rows])
    return Truth.HOLDS if path.ranges.hold(*path.tape.evaluate(domain.reals, varying)).all() else Truth.UNKNOWN
