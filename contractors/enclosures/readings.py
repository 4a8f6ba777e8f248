"""The forms of states at unknown instants."""

import numpy as np

from contractors._kernel import Tape, centres, form_ranges, meet
from contractors.arithmetic.boxes import Boxes, add, entire, is_bounded, multiply, overlap, points, subtract
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import Shooting


def displacements(instants: Tape, reals: Boxes, real_forms: Boxes, times: Boxes) -> tuple[Boxes, Boxes]:
    """For each instant t of a tape, a time m among its `times`, and the form of t - m."""
    forms = instants.linearise(reals, entire(1, 0), real_forms, entire(1, 0, real_forms.shape[1]))[0]
    middles = points(centres(forms[:, 0]).clip(times[:, 0], times[:, 1]))
    forms[:, 0] = subtract(forms[:, 0], middles)
    return middles, forms


def carried(at_middles: Boxes, rates: Boxes, displaced: Boxes) -> Boxes:
    """The forms of x(t) = x(m) + x' (t - m), where the rates hold between the two."""
    return add(at_middles, multiply(rates[:, None], displaced))


def reading_forms(shooting: Shooting, domain: Domain, is_for_proof: bool) -> Boxes:
    """By the mean value theorem, x(t, s) = x(m, 0) + J s + x' (t - m), with J and x' taken on all times and starts.

    Those are also the slopes between any two points. Outside the span, x is continued along a line with a slope in x'.
    The forms of models hold no slopes, so there the whole form at m takes the place of x(m, 0) + J s.
    """
    network, readings = shooting.network, shooting.network.conditions.readings
    width = 1 + len(shooting.centre)
    if not len(readings.states):
        return np.empty((0, width, 2))
    rows = np.arange(len(readings.states))
    real_forms = shooting.start_forms()[: network.field.reals]
    times = readings.times(domain)
    middles, moving = displacements(readings.instants, domain.reals, real_forms, times)
    (along, is_covered), (at_middles, _) = shooting.forms(times), shooting.forms(middles)
    states = domain.tube.bounds(times)
    reached = form_ranges(along, shooting.offsets(domain))
    if shooting.hidden:
        # The forms of a chain hold only where its links do, and a proof needs the rates on the whole box.
        reached[is_covered] = shooting.states(times[is_covered], domain)
    meet(states, reached)
    rates = network.field.slopes(domain.reals, times, states)[rows, readings.states]

    forms = along[rows, readings.states]
    sloped = at_middles[rows, readings.states]
    if shooting.family is None:
        sloped[:, 1:] = forms[:, 1:]
    is_sloped = is_bounded(rates) & np.isfinite(moving).all(axis=(1, 2))
    forms[is_sloped] = carried(sloped, rates, moving)[is_sloped]
    # At a node, x jumps unless the link holds.
    nodes = domain.tube.instants[domain.positions[shooting.all_nodes]]
    is_known = is_covered & ~overlap(times[:, None], nodes).any(axis=1) & (is_sloped | (not is_for_proof))
    forms[~is_known] = entire()
    return forms
