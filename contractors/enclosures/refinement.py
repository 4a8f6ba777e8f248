"""Bounds on an expression over stretches of time, by cutting the slices on which they are loose."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from contractors import budget
from contractors._kernel import Grade, Tape
from contractors.arithmetic.boxes import Boxes, Floats, Indices, Mask, empty, hull, hull_along, magnitudes, widths
from contractors.domains.tube import even_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler, Slices
from contractors.relations.conditions import PathCondition

_PARTS = 8  # that a loose slice is cut into
_MOST_ROUNDS = 16
_CHUNK = 16_384  # slices at a time, to bound the memory
_TIGHTENING_EFFORT, _PROOF_EFFORT = 20_000, 400_000  # extra slices


class Truth(Enum):
    HOLDS = auto()
    FAILS = auto()
    UNKNOWN = auto()


def enclose_on_grid(samplers: Sequence[Sampler], tape: Tape, grid: Boxes) -> Boxes:
    """The cells of a tube over the whole span that holds a tape's one output, for the solutions of all samplers."""
    cells = empty(2 * len(grid) - 1)
    for first in range(0, len(grid) - 1, _CHUNK):
        part, rows = grid[first : first + _CHUNK + 1], cells[2 * first : 2 * (first + _CHUNK) + 1]
        attained = empty(len(part) - 1)
        effort = max(_TIGHTENING_EFFORT * len(part) // len(grid) // len(samplers), 512) + len(part) // 4
        for sampler in samplers:
            rows[:] = hull(rows, _tightened(sampler, tape, part, attained, effort))
    # An envelope that holds its gates also holds at the rounded times that a user sees.
    cells[1::2] = hull(cells[1::2], hull(cells[:-1:2], cells[2::2]))
    return cells[:, None]


def _tightened(sampler: Sampler, tape: Tape, grid: Boxes, attained: Boxes, effort: int) -> Boxes:
    """`attained` is the hull of the gates seen in each slice. No envelope can get narrower, so none needs to."""
    named = 0, len(sampler.domain.tube.instants) - 1
    slices, owners = sampler.across(tape, grid[None], named), np.arange(len(grid) - 1)
    cells = empty(2 * len(grid) - 1)
    cells[:-1:2], cells[-1] = slices.gates[:, 0, 0], slices.gates[-1, 1, 0]
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        gates, envelopes = slices.gates[:, :, 0], slices.envelopes[:, 0]
        _absorb(attained, owners, hull_along(gates, axis=1))
        excess = np.maximum(attained[owners, 0] - envelopes[:, 0], envelopes[:, 1] - attained[owners, 1])
        noise = 1e-4 * widths(gates).min(axis=1) + 1e-13 * magnitudes(attained[owners])
        loose = _worst(excess, (excess > noise) & _can_cut(slices), effort // _PARTS // 2 if rounds_left else 0)
        _absorb(cells[1::2], owners[~loose], envelopes[~loose])
        if not loose.any():
            break
        slices, owners = _cut(sampler, tape, slices, loose, named), owners[loose].repeat(_PARTS)
        effort -= len(owners)
    return cells


def check_path(sampler: Sampler, path: PathCondition) -> Truth:
    """Whether a path condition holds for all of the domain, or fails for all of it."""
    domain = sampler.domain
    named = domain.positions[[path.first, path.last]].tolist()
    slices = sampler.across(path.tape, natural_grid(domain, path.first, path.last, 32, 4096)[None], named)
    effort = _PROOF_EFFORT
    for _ in range(_MOST_ROUNDS):
        if path.ranges.fail(slices.gates).any():
            return Truth.FAILS
        loose = np.asarray(~path.ranges.hold(slices.envelopes, slices.grades).all(axis=1))
        if not loose.any():
            return Truth.HOLDS
        effort -= _PARTS * int(loose.sum())
        is_hopeless = not path.ranges.hold(slices.gates[loose], np.array(Grade.SMOOTH, np.uint8)).all()
        if is_hopeless or effort < 0 or budget.is_spent() or not _can_cut(slices)[loose].all():
            break
        slices = _cut(sampler, path.tape, slices, loose, named)
    return Truth.UNKNOWN


def _cut(sampler: Sampler, tape: Tape, slices: Slices, chosen: Mask, named: Sequence[int]) -> Slices:
    return sampler.across(tape, even_grid(slices.times[chosen, 0], slices.times[chosen, 1], _PARTS), named)


def _can_cut(slices: Slices) -> Mask:
    start, end = slices.times[:, 0, 1], slices.times[:, 1, 0]
    result: Mask = end - start > 4 * _PARTS * np.spacing(np.maximum(np.abs(start), np.abs(end)))
    return result


def _worst(excess: Floats, chosen: Mask, most: int) -> Mask:
    rows = np.flatnonzero(chosen)
    if len(rows) > most:
        chosen[rows[np.argsort(-excess[rows])[max(most, 0) :]]] = False
    return chosen


def _absorb(hulls: Boxes, owners: Indices, boxes: Boxes) -> None:
    np.minimum.at(hulls[:, 0], owners, boxes[:, 0])
    np.maximum.at(hulls[:, 1], owners, boxes[:, 1])
