"""Bounds on an expression over slices of time. The time is one more variable, so they are of second order in it."""

from functools import lru_cache

import numpy as np

from contractors._kernel import Basis, Op, Space, Tape
from contractors.arithmetic.boxes import Boxes, Indices, entire, indices, magnitudes
from contractors.models.family import Family
from contractors.models.spaces import Models, space_of

_MOST_ORDER = 8


def model_envelopes(family: Family, tape: Tape, times: Boxes, outputs: int, share: float) -> Boxes:
    """Of a tape of the reals, the time and the states, on each interval of times."""
    space, result = family.space, entire(len(times), outputs)
    wider = space_of(space.variables + 1, min(space.order, _MOST_ORDER), Basis.TAYLOR)
    if not wider.order:
        return result
    variable = np.zeros(wider.terms + 1)
    variable[wider.variables] = 1
    reals = _carried(space, wider, family.reals)
    for rows in family.chunks(len(times), outputs * (1 + wider.terms // space.terms)):
        chords = _carried(space, wider, family.states(times[rows], has_slopes=True))
        slopes = np.ascontiguousarray(chords[:, :, 1])
        moves = wider.apply(Op.MUL, slopes, np.broadcast_to(variable, slopes.shape).copy())
        states = wider.apply(Op.ADD, np.ascontiguousarray(chords[:, :, 0]), moves)
        clock = wider.constants(times[rows])
        clock[:, wider.variables], clock[:, -1] = clock[:, -1], 0
        inputs = np.concatenate([np.tile(reals, (len(clock), 1, 1)), clock[:, None], states], axis=1)
        result[rows] = wider.bound(wider.evaluate(tape, inputs), share)[0]
    return result


def _carried(space: Space, wider: Space, models: Models) -> Models:
    """The same functions, in a space with one more variable. Terms above its order go to the remainders."""
    places = _places(space, wider)
    rest = models.copy()
    rest[..., : len(places)] = 0
    carried = np.zeros((*models.shape[:-1], wider.terms + 1))
    carried[..., places] = models[..., : len(places)]
    carried[..., -1] = magnitudes(space.bound(rest, np.inf)[0])
    return carried


@lru_cache(maxsize=4)
def _places(space: Space, wider: Space) -> Indices:
    known = {bytes(term[:-1]): place for place, term in enumerate(wider.exponents()) if not term[-1]}
    return indices([known[bytes(term)] for term in space.exponents()[: len(known)]])
