"""Branches as one row of doubles. Only their boxes are kept: legs, models and proofs are all computed again."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.boxes import Floats, Indices
from contractors.domains.tube import Tube
from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch

_ARRAYS = 10  # of each branch
_NONE = np.empty(0)


def flatten(branches: Iterable[Branch], visited: int) -> Floats:
    """Each array follows its length."""
    parts: list[Floats] = [_NONE]
    for branch in branches:
        domain, limit = branch.domain, 0 if branch.limit is None else 1 + branch.limit
        arrays: list[NDArray[Any]] = [
            np.array([branch.depth, limit, max(visited - branch.born, 0), branch.slicings, branch.scale is not None]),
            domain.reals,
            domain.readings,
            domain.tube.instants,
            domain.tube.cells,
            domain.positions,
            np.array(domain.nodes),
            np.concatenate([_NONE, *domain.alive]),
            _NONE if branch.scale is None else branch.scale,
            _NONE if branch.sizes is None else np.append(len(branch.sizes), branch.sizes),
        ]
        parts += [part for array in arrays for part in (np.array([array.size]), array.ravel())]
    return np.concatenate(parts, dtype=float)


def restore(numbers: Floats, analysis: Analysis, visited: int) -> list[Branch]:
    """Raises ValueError unless they are branches of this analysis."""
    arrays = list(_arrays(numbers))
    return [_branch(arrays[first : first + _ARRAYS], analysis, visited) for first in range(0, len(arrays), _ARRAYS)]


def _arrays(numbers: Floats) -> Iterator[Floats]:
    start = 0
    while start < len(numbers):
        (size,) = _integers(numbers[start : start + 1], len(numbers) - start).tolist()
        yield numbers[start + 1 : start + 1 + size].astype(float)
        start += 1 + size


def _branch(arrays: list[Floats], analysis: Analysis, visited: int) -> Branch:
    counts, reals, readings, instants, cells, positions, nodes, alive, scale, sizes = arrays
    depth, limit, age, slicings, has_scale = _integers(counts, 2**53).tolist()
    root, network, gates = analysis.root, analysis.network, len(positions)
    domain = root.cleared()
    domain.reals, domain.readings = reals.reshape(root.reals.shape), readings.reshape(root.readings.shape)
    domain.tube = Tube(instants.reshape(gates, 2), cells.reshape(2 * gates - 1, *root.tube.cells.shape[1:]))
    domain.positions, domain.nodes = _integers(positions, gates), _integers(nodes, gates).tolist()
    ends = np.cumsum([0, *map(len, root.alive)])
    domain.alive = tuple(np.split(_integers(alive.reshape(ends[-1]), 2).astype(bool), ends[1:])[:-1])

    special, times = np.arange(network.special_gates), domain.tube.instants
    boxes = np.concatenate([each.reshape(-1, 2) for each in (reals, readings, instants, cells)])
    if not (
        (boxes[:, 0] <= boxes[:, 1]).all()
        and len(np.unique(domain.positions)) == gates >= len(special)
        and (domain.positions[0], domain.positions[special[-1]]) == (0, gates - 1)
        and np.array_equal(times[domain.positions[special]], root.tube.instants[root.positions[special]])
        and ((times[0, 0] <= times) & (times <= times[-1, 1])).all()
        and len({*domain.nodes, network.anchor.label}) == len(nodes) + 1
    ):
        raise ValueError
    branch = Branch(domain, depth, visited - age, limit - 1 if limit else None, slicings=slicings)
    if has_scale:
        branch.scale = scale.reshape(len(network.anchor.free))
    if len(sizes):
        branch.sizes = sizes[1:].reshape(_integers(sizes[:1], gates + 1)[0], -1)
    return branch


def _integers(values: Floats, stop: int) -> Indices:
    if not ((values >= 0) & (values < stop) & (values == np.floor(values))).all():
        raise ValueError
    return values.astype(np.intp)
