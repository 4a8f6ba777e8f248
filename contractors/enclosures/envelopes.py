"""Bounds on an expression over stretches of time, by cutting the slices on which they are loose."""

from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    Mask,
    between,
    empty,
    hull,
    hull_along,
    is_inside,
    magnitudes,
    widths,
)
from contractors.enclosures.sampler import PARTS, Sampler
from contractors.relations.piecewise import TimedTape

_MOST_ROUNDS = 16
_CHUNK = 16_384  # slices at a time, to bound the memory
_BLOCK = 32  # slices that are screened as one
_EFFORT = 20_000  # extra slices


def enclose_on_grid(samplers: Sequence[Sampler], tape: TimedTape, grid: Boxes) -> Boxes:
    """The cells of a tube over the whole span that holds a tape's one output, for the solutions of all samplers."""
    cells = empty(2 * len(grid) - 1)
    is_screened = len(samplers) > 2 and len(grid) > _BLOCK * _BLOCK
    if is_screened:
        samplers = _extremes_first(samplers, tape, grid)
    for first in range(0, len(grid) - 1, _CHUNK):
        part, rows = grid[first : first + _CHUNK + 1], cells[2 * first : 2 * (first + _CHUNK) + 1]
        attained = empty(len(part) - 1)
        effort = max(_EFFORT * len(part) // len(grid) // len(samplers), 512) + len(part) // 4
        for sampler in samplers:
            a, b = _stretch_that_matters(sampler, tape, part, rows) if is_screened else (0, len(part) - 1)
            if a < b:
                found = _tightened(sampler, tape, part[a : b + 1], attained[a:b], effort)
                rows[2 * a : 2 * b + 1] = hull(rows[2 * a : 2 * b + 1], found)
    # An envelope that holds its gates also holds at the rounded times that a user sees.
    cells[1::2] = hull(cells[1::2], hull(cells[:-1:2], cells[2::2]))
    return cells[:, None]


def _extremes_first(samplers: Sequence[Sampler], tape: TimedTape, grid: Boxes) -> list[Sampler]:
    values = np.array([sampler.at(tape, grid[:: len(grid) // _BLOCK]).boxes[:, 0] for sampler in samplers])
    wins = (values == hull_along(values)).sum(axis=(1, 2))
    return [samplers[index] for index in np.argsort(-wins, kind="stable")]


def _stretch_that_matters(sampler: Sampler, tape: TimedTape, grid: Boxes, cells: Boxes) -> tuple[int, int]:
    """Two gates outside which the sampler's values are within `cells` already, as its bounds on long slices show."""
    ends = np.append(np.arange(0, len(grid) - 1, _BLOCK), len(grid) - 1)
    coarse = sampler.across(tape, grid[ends][None]).envelopes[:, 0]
    common = between(np.maximum.reduceat(cells[:, 0], 2 * ends[:-1]), np.minimum.reduceat(cells[:, 1], 2 * ends[:-1]))
    blocks = np.flatnonzero(~(is_inside(coarse, common) & is_inside(coarse, cells[2 * ends[1:]])))
    return (int(ends[blocks[0]]), int(ends[blocks[-1] + 1])) if blocks.size else (0, 0)


def _tightened(sampler: Sampler, tape: TimedTape, grid: Boxes, attained: Boxes, effort: int) -> Boxes:
    """`attained` is the hull of the gates seen in each slice. No envelope can get narrower, so none needs to."""
    named = 0, len(sampler.domain.tube.instants) - 1
    slices, owners = sampler.across(tape, grid[None], named), np.arange(len(grid) - 1)
    cells = empty(2 * len(grid) - 1)
    cells[:-1:2], cells[-1] = slices.gates[:, 0, 0], slices.gates[-1, 1, 0]
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        gates, envelopes = slices.gates[:, :, 0], slices.envelopes[:, 0]
        _absorb(attained, owners, hull(gates[:, 0], gates[:, 1]))
        excess = np.maximum(attained[owners, 0] - envelopes[:, 0], envelopes[:, 1] - attained[owners, 1])
        noise = sampler.noise * np.minimum(widths(gates[:, 0]), widths(gates[:, 1])) + 1e-13 * magnitudes(
            attained[owners]
        )
        loose = _worst(excess, (excess > noise) & slices.can_cut(), effort // PARTS // 2 if rounds_left else 0)
        _absorb(cells[1::2], owners[~loose], envelopes[~loose])
        if not loose.any():
            break
        slices, owners = sampler.across(tape, slices.cut(loose), named), owners[loose].repeat(PARTS)
        effort -= len(owners)
    return cells


def _worst(excess: Floats, chosen: Mask, most: int) -> Mask:
    rows = np.flatnonzero(chosen)
    if len(rows) > most:
        chosen[rows[np.argsort(-excess[rows])[max(most, 0) :]]] = False
    return chosen


def _absorb(hulls: Boxes, owners: Indices, boxes: Boxes) -> None:
    np.minimum.at(hulls[:, 0], owners, boxes[:, 0])
    np.maximum.at(hulls[:, 1], owners, boxes[:, 1])
