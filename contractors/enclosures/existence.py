"""Proofs that a solution exists. They start from a domain that knows nothing, and trust no earlier contraction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import Grade, centres
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    add,
    entire,
    hull,
    is_finite,
    is_interior,
    magnitudes,
    points,
    widened,
    widths,
)
from contractors.domains.domain import Domain
from contractors.enclosures.elimination import Elimination
from contractors.enclosures.invariance import keep_invariant_bounds
from contractors.enclosures.linear_system import LinearSystem
from contractors.enclosures.path_check import Truth, check_cells, check_path
from contractors.enclosures.sampler import Sampler, narrow_readings
from contractors.enclosures.shooting import Shooter, Shooting, shoot_from
from contractors.relations.network import Network

_MOST_INFLATIONS = 8


@dataclass(frozen=True, eq=False)
class Zero:
    """A solution of the dynamics and of some equations. It lies in `domain`."""

    domain: Domain
    solved: Indices  # the conditions that it is known to satisfy


def find_zero(
    network: Network,
    near: Domain,
    box: Boxes,
    rows: Indices,
    columns: Indices,
    cover: bool,
    shoot: Shooter = shoot_from,
) -> Zero | None:
    """Solve the `rows` of `near`'s linear system for the unknowns `columns`. The others must be points in `box`.

    With `cover`, the zero is the only one in a region that contains `box`, which must be full. Otherwise `box` is a
    guess, and the region moves with Newton's method.
    """
    like = near.shooting
    assert like is not None
    links, shown = len(like.nodes) * network.field.states, len(like.centre)
    if len(set(rows.tolist()).intersection(range(links))) < links:
        return None
    solved = np.concatenate([network.anchor.pin_rows, network.equations[rows[rows >= links] - links]])
    if not len(box):
        # With every start pinned, the legs never saw the domain.
        return Zero(_enclosed(like, near, box), solved) if like.is_complete else None
    if len(box) < len(like.full_centre):
        assert not cover
        box = np.concatenate([box, points(like.full_guess(centres(box))[shown:])])
    region, moving = box.copy(), np.concatenate([columns, np.arange(shown, len(box))])
    region[moving] = _inflated(box[moving], 0.1 * widths(box[moving]))
    for _ in range(_MOST_INFLATIONS):
        if like.hidden:
            region[shown:] = _evened(region[shown:], network.field.states)
        if not is_finite(region) or budget.is_spent():
            return None
        trial, centre = near.cleared(), _simple_centre(region)
        shooting = shoot(like, trial, region, centre)
        if shooting is None or trial.is_empty:
            return None
        image = _krawczyk(shooting, trial, rows, columns) if len(rows) else region[moving]
        if image is None:
            return None
        # If Krawczyk's operator maps the box into its interior, the box holds exactly one zero, and it is in the image.
        if is_interior(image, region[moving]).all():
            enclosure = region.copy()
            enclosure[moving] = image
            return Zero(_enclosed(shooting, near, enclosure), solved)
        if cover:
            image = hull(image, box[moving])
        step = np.abs(centres(image) - centre[moving])
        region = region.copy()
        region[moving] = _inflated(image, widths(image) + 1e-4 * step)
    return None


def check_constraints(network: Network, zero: Zero) -> Truth:
    """Whether a zero also satisfies the constraints that it was not solved for. A black box can only refute."""
    truth = _check_known(network, zero)
    if truth is Truth.FAILS or not network.is_opaque:
        return truth
    return Truth.FAILS if _is_rejected(network, zero) else Truth.UNKNOWN


def is_witness(network: Network, zero: Zero) -> bool:
    """Whether a zero is a solution. With black boxes it only may be: that can end a search, but is no proof."""
    return _check_known(network, zero) is Truth.HOLDS and not _is_rejected(network, zero)


def _is_rejected(network: Network, zero: Zero) -> bool:
    trial = zero.domain.copy() if network.is_opaque else zero.domain
    for contractor in network.black_boxes:
        if not trial.is_empty:
            contractor.contract(trial)
    return trial.is_empty


def _check_known(network: Network, zero: Zero) -> Truth:
    domain, conditions = zero.domain, network.conditions
    if network.is_pinned_only:
        return Truth.HOLDS
    narrow_readings(network, domain)
    box = conditions.box(domain)
    _, grades = conditions.tape.evaluate(box[:0], box[None])
    if (grades < Grade.DOUBTFUL).all():
        # The solved equations hold, so they may narrow the zero: x(1) == 0 then proves x(1) >= 0. The other conditions
        # are defined on the whole box, so they remove nothing.
        ranges = entire(len(conditions.ranges.outer))
        ranges[zero.solved] = conditions.ranges.outer[zero.solved]
        conditions.tape.hc4(box[:0], box[None], ranges, 0.1)
        conditions.store(domain, box)
    values, _ = conditions.tape.evaluate(box[:0], box[None])
    holds = conditions.ranges.hold(values[0], grades[0])
    holds[zero.solved] = True
    if conditions.ranges.fail(values[0]).any():
        return Truth.FAILS
    truths = {Truth.HOLDS if holds.all() else Truth.UNKNOWN}
    for choice, alive in zip(conditions.choices, domain.alive, strict=True):
        certain, possible = choice.tally(box, alive)
        is_certain = certain >= choice.least and not choice.is_partial
        truths.add(Truth.FAILS if possible < choice.least else Truth.HOLDS if is_certain else Truth.UNKNOWN)
    if network.signals is not None:
        truths.update(check_cells(domain, path) for path in network.paths)
    elif network.paths:
        truths.add(_check_paths(network, domain))
    return next(truth for truth in (Truth.FAILS, Truth.UNKNOWN, Truth.HOLDS) if truth in truths)


def _check_paths(network: Network, domain: Domain) -> Truth:
    sampler, doubtful = Sampler(network, domain), []
    for path in network.paths:
        if (truth := check_path(sampler, path)) is Truth.FAILS:
            return truth
        doubtful += [path] if truth is Truth.UNKNOWN else []
    if doubtful and network.field.states:
        # A solution that rests on a bound, or decays towards it, is closer to it than any enclosure can show.
        before = domain.tube.cells.copy()
        keep_invariant_bounds(network.field, domain.reals, domain.tube)
        if (before != domain.tube.cells).any():
            sampler = Sampler(network, domain)
            doubtful = [path for path in doubtful if check_path(sampler, path) is not Truth.HOLDS]
    return Truth.UNKNOWN if doubtful else Truth.HOLDS


def _krawczyk(shooting: Shooting, domain: Domain, rows: Indices, columns: Indices) -> Boxes | None:
    """The image of the unknowns `columns`, and then that of the hidden states.

    Each point of the full box has real slopes that make the equations linear and exact between it and the centre.
    Eliminating the hidden states from those gives a real instance of the rows. If the image of `columns` is interior,
    every instance is regular and has its solution in the image; the hidden states follow by their forms. So if their
    image is interior too, the map from a point to that solution has a fixed point, which is a zero. The difference of
    two zeros solves an instance without constants, and so is zero.
    """
    system = LinearSystem.of(shooting, domain, equations_only=True)
    elimination = Elimination.of(system.forms, rows, columns)
    if elimination is None or not elimination.contraction() < 1:
        return None
    centre, offsets = points(shooting.centre[columns]), shooting.offsets(domain)
    offsets[columns] = elimination.image(system.ranges, offsets)
    image = add(centre, offsets[columns])
    is_exact = (system.forms[rows, 0] == system.ranges[rows, ::-1]).all()
    # A residual that is exactly zero makes the centre itself the zero, once the image has shown that there is only one.
    if is_exact and is_interior(image, shooting.box[columns]).all():
        image, offsets[columns] = centre, 0
    if not shooting.hidden:
        return image
    return np.concatenate([image, add(points(shooting.hidden_centre), shooting.hidden_offsets(offsets))])


def _enclosed(shooting: Shooting, like: Domain, box: Boxes) -> Domain:
    """The tube of the trajectories whose unknowns are in a full box."""
    domain = like.cleared()
    domain.shooting = shooting
    shooting.network.narrow_starts(domain, shooting.network.anchor.pins)
    shooting.network.narrow_unknowns(domain, shooting.all_nodes, box)
    shooting.narrow(domain)
    return domain


def _evened(box: Boxes, states: int) -> Boxes:
    """Rounding errors move from node to node with the centres. Among thousands, some would always outgrow their own."""
    nodes = box.reshape(-1, states, 2)
    shared = np.minimum(widths(nodes).max(axis=0), 1e-10 * np.maximum(magnitudes(nodes), 1))
    return widened(nodes, 2 * widths(nodes) + shared).reshape(-1, 2)


def _inflated(box: Boxes, margins: Floats) -> Boxes:
    return widened(box, margins + 1e-15 * magnitudes(box) + 1e-290)


def _simple_centre(box: Boxes) -> Floats:
    """A number with few digits near the middle of each interval, in case the zero is one."""
    centre = centres(box)
    for simple in (centre.astype(np.float32).astype(float), np.zeros_like(centre)):
        is_near = (np.abs(simple - centre) <= 0.45 * widths(box)) & is_interior(points(simple), box)
        centre = np.where(is_near, simple, centre)
    return centre
