"""Whether a continuum of a differential-algebraic system has one consistent start for each value of what is free."""

from collections.abc import Sequence

import numpy as np

from contractors._kernel import centres, choose_pivots
from contractors.arithmetic.boxes import constant_forms, entire, hull_along, indices, points, widths
from contractors.domains.domain import Domain
from contractors.enclosures.consistency import has_one_branch
from contractors.expressions.tape import compile_tape
from dacsp.analysis.assembly import Analysis

_PREFERENCE = 1e6  # for solving the equations for an algebraic state


def is_one_branch(analysis: Analysis, pieces: Sequence[Domain]) -> bool:
    """False also if the problem has other equations than those that make its start consistent."""
    network, conditions = analysis.network, analysis.network.conditions
    if not analysis.consistency.keys() >= set(network.equations.tolist()):
        return False
    tape = compile_tape([conditions.outputs[row] for row in network.equations], conditions.inputs)
    box = hull_along(np.array([conditions.box(piece) for piece in pieces]))
    starts = np.concatenate([np.arange(network.field.reals), network.field.reals + conditions.states])
    free = np.flatnonzero(np.isin(starts, network.anchor.free))

    # A hint: the starts that move the equations most.
    middle = points(centres(conditions.box(pieces[0])))
    forms = constant_forms(middle, 1 + len(free))
    forms[free, 1 + np.arange(len(free))] = 1
    slopes = centres(tape.linearise(middle, entire(1, 0), forms, entire(1, 0, 1 + len(free)))[0])[:, 1:]
    algebraic = [network.field.reals + analysis.numbers[state] for state in analysis.lowering.plan.promoted]
    weights = widths(box[free]).clip(1e-9, 1e9) * np.where(np.isin(starts[free], algebraic), _PREFERENCE, 1)
    pivots = indices(choose_pivots(slopes * weights, len(slopes), 0)).reshape(-1, 2)
    solved = free[pivots[:, 1]]
    # An algebraic state that is left free could have several values for the same variables and differential states.
    is_complete = np.isin(np.intersect1d(algebraic, network.anchor.free), starts[solved]).all()
    return len(pivots) == len(slopes) and bool(is_complete) and has_one_branch(tape, solved, box)
