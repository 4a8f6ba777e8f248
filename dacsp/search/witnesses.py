"""Proved single solutions of a continuum, placed where a leaf's linear model predicts an extreme."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from contractors._kernel import Polytope, centres, matmul
from contractors.arithmetic.boxes import Floats, Indices, entire, is_inside, points, widths
from contractors.domains.domain import Domain
from contractors.enclosures.chart import Chart
from contractors.enclosures.elimination import solve_equations
from contractors.enclosures.existence import find_zero, is_witness
from contractors.enclosures.linear_system import LinearSystem, Rows, system_of
from contractors.enclosures.sampler import Sampler
from contractors.enclosures.shooting import adopt, shoot_from, stay_at
from contractors.models.climbing import climb
from contractors.models.spaces import Models

_STEP_BACK = 1e-7  # a share of the way to the middle
_POLISHES = 3  # steps of sequential linear programming
# Shares of the way from a vertex back to the middle.
_RETREATS = np.concatenate([[0], 10.0 ** np.arange(-15, -5, 1.5), 2.0 ** np.arange(-16, -2), np.arange(2, 9) / 8])


def candidates(sampler: Sampler, slopes: Callable[[Sampler], Floats], gap: float) -> tuple[Floats, list[Floats]]:
    """The vertex of the chart at which a value with these slopes is greatest, and guesses for a solution near it."""
    vertex, coarse = _guesses(sampler, slopes(sampler), gap)
    fine = coarse
    for _ in range(_POLISHES if sampler.network.is_coupled else 0):
        if (model := sampler if sampler.domain.is_linear else tangent_model(sampler, fine[0])) is None:
            break
        previous, fine = fine[0], _guesses(model, slopes(model), gap, is_tangent=True)[1]
        if np.abs(fine[0] - previous).sum() <= 1e-4 * widths(sampler.chart.box).sum():
            break
    return vertex, [*(fine[1:3] if fine is not coarse else ()), *coarse[1:]]


def extreme_guess(sampler: Sampler, model: Models, side: int) -> Floats:
    """The unknowns at which a model is least (side 0) or greatest, just inside the ends that rounding has widened."""
    network, domain, family = sampler.network, sampler.domain, sampler.family
    assert family is not None
    objective, ranges = np.append(model[:-1] * (2 * side - 1), model[-1]), network.conditions.ranges.outer
    constraints = family.conditions(network, domain) if sampler.is_cut else family.starts[:0]
    place = climb(family.space, objective, constraints, ranges[: len(constraints)], 4 * family.precision.resolution)
    box = network.unknowns(domain)
    margins = np.minimum(4 * np.spacing(np.abs(box)), widths(box)[:, None] / 2)
    guess: Floats = family.at(place).start_models[network.anchor.free, 0]
    return guess.clip(box[:, 0] + margins[:, 0], box[:, 1] - margins[:, 1])


def _guesses(sampler: Sampler, direction: Floats, gap: float, is_tangent: bool = False) -> tuple[Floats, Floats]:
    """The chart's extreme point in a direction. Then the unknowns there, and near there where they look feasible."""
    domain, chart = sampler.domain, sampler.chart
    assert domain.shooting is not None
    if chart.rows is None:
        chart = Chart.of(system_of(domain), domain.shooting.offsets(domain), len(sampler.network.anchor.free))
    rows = chart.rows
    assert rows is not None
    vertex, middle = _vertex_and_middle(chart, rows, direction, domain.shooting.family is not None)
    places = np.concatenate([np.ones((len(_RETREATS), 1)), vertex + _RETREATS[:, None] * (middle - vertex)], axis=1)

    values, inner = matmul(rows.forms, points(places.T)), rows.inner[:, None]
    is_certain = is_inside(values, inner).all(axis=0) & (not is_tangent)
    is_likely = is_certain if is_certain.any() else is_inside(points(centres(values)), inner).all(axis=0)
    # The rows know path conditions at some instants only, and equations to first order. So a guess may still fail.
    firsts = [
        np.flatnonzero(is_likely & (least <= _RETREATS))[:1]
        for least in (gap / 1024 if is_tangent else 0, gap / 32, 0.25)
    ]
    offsets = places[[0, *np.unique(np.concatenate(firsts))]] @ centres(chart.matrix[1:]).T
    box = sampler.network.unknowns(domain, domain.shooting.nodes)
    return vertex, np.nan_to_num(domain.shooting.centre + offsets).clip(box[:, 0], box[:, 1])


def _vertex_and_middle(chart: Chart, rows: Rows, direction: Floats, has_models: bool) -> tuple[Floats, Floats]:
    middle = centres(chart.box)
    if chart.polytope is None:
        return np.where(direction > 0, chart.box[:, 1], np.where(direction < 0, chart.box[:, 0], middle)), middle
    forms = points(centres(rows.forms))
    if has_models:
        # The bounds of a gate constrain nothing, but a model's linear terms alone may pass them.
        is_implied = np.isinf(rows.inner).all(axis=1)
        forms[is_implied] = rows.forms[is_implied]
    likely = Polytope(forms, rows.ranges, chart.box)
    axes = np.eye(len(middle))
    # The mean of several vertices is inside, which the middle of the box need not be.
    inside = np.mean([likely.vertex(sign * each) for each in (*axes, direction) for sign in (1, -1)], axis=0)
    return likely.vertex(direction), inside


def tangent_model(sampler: Sampler, point: Floats) -> Sampler | None:
    """The sampler's box with the derivatives at one point in place of slopes. It is a hint, and encloses nothing."""
    network, domain = sampler.network, sampler.domain
    assert domain.shooting is not None
    thin = domain.cleared()
    point = domain.shooting.full_guess(point)
    shooting = shoot_from(domain.shooting, thin, points(point), point)
    if shooting is None or thin.is_empty:
        return None
    conditions = network.conditions
    thin.alive = tuple(
        c.likeliest(conditions.box(thin), alive) for c, alive in zip(conditions.choices, thin.alive, strict=True)
    )
    system = LinearSystem.of(shooting, thin)
    # The bounds of the gates are those of the point alone.
    system.ranges[system.constraints :] = entire()
    return Sampler(network, replace(domain, shooting=shooting, system=system))


def prove_witness(sampler: Sampler, guess: Floats) -> Domain | None:
    """A domain that holds a solution near the guess."""
    network, domain = sampler.network, sampler.domain
    assert domain.shooting is not None
    rows: Indices = np.arange(0)
    columns = rows
    if len(network.equations) or domain.shooting.nodes:
        elimination = solve_equations(system_of(domain), domain.shooting.offsets(domain))
        if elimination is None:
            return None
        rows, columns = elimination.rows, elimination.columns
    zero = find_zero(network, domain, points(guess), rows, columns, cover=False)
    return zero.domain if zero is not None and is_witness(network, zero) else None


def witness_in_family(sampler: Sampler, guess: Floats) -> Domain | None:
    """The same without a new integration, if all equations are between the starts. It is as wide as the remainders."""
    network, domain, family = sampler.network, sampler.domain, sampler.family
    if family is None or domain.shooting is None or not family.is_complete or not len(network.equations):
        return None
    elimination = solve_equations(system_of(domain), domain.shooting.offsets(domain))
    if elimination is None or len(elimination.rows) < len(network.equations):
        return None
    # A start that is solved for may be a variable of the family, and must then stay inside its box.
    guess = guess + _STEP_BACK * (centres(network.unknowns(domain)) - guess)
    zero = find_zero(network, domain, points(guess), elimination.rows, elimination.columns, cover=False, shoot=stay_at)
    if zero is None or not is_inside(box := network.unknowns(zero.domain), family.box).all():
        return None
    adopt(network, zero.domain, replace(family.narrowed(box), is_single=True), [], gates_only=False)
    return zero.domain if not zero.domain.is_empty and is_witness(network, zero) else None
