"""A whole problem in first-order form, and the unknowns that shooting reduces it to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes, Indices, entire
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.expressions.traversal import leaves
from contractors.relations.algebraic import Invariants
from contractors.relations.conditions import Conditions, PathCondition
from contractors.relations.field import Field
from contractors.relations.piecewise import TimedTape
from contractors.relations.signals import Signals


@dataclass(frozen=True, eq=False)
class Anchor:
    """The gate that flows start from. Its states and the reals are the *starts*, which determine a trajectory.

    A start that a condition sets to a constant is *pinned*. The others are *free*.
    """

    label: int
    pins: Boxes  # for each start; unbounded for a free one
    free: Indices
    pin_rows: Indices  # the conditions that pin

    @cached_property
    def columns(self) -> Indices:
        """The place of each start among the free ones, or -1."""
        columns = np.full(len(self.pins), -1)
        columns[self.free] = np.arange(len(self.free))
        return columns


@dataclass(frozen=True, eq=False)
class Network:
    """The *unknowns* are the free starts, then all states at each further gate that a flow starts from: a *node*."""

    field: Field
    conditions: Conditions
    paths: tuple[PathCondition, ...]
    anchor: Anchor
    equations: Indices  # the conditions that are equations in the unknowns
    special_gates: int  # the gates with a lower label are those that the problem names
    is_coupled: bool  # whether anything constrains the free starts, other than bounds on each
    formulas: TimedTape | None  # from the reals, the time and the columns to the trajectories that are no column
    signals: Signals | None = None  # with any, the starts do not determine a trajectory, and there is no shooting
    black_boxes: tuple[Contractor, ...] = ()
    invariants: tuple[Invariants, ...] = ()
    is_relaxed: bool = False  # whether it leaves out a condition, such as that some formula must be continuous

    @property
    def is_opaque(self) -> bool:
        """Whether there are constraints that cannot be checked. Nothing can be proved to satisfy those."""
        return bool(self.black_boxes) or self.is_relaxed

    @property
    def is_pinned_only(self) -> bool:
        """Whether all that is asked beside the dynamics is that some starts have given values."""
        return self._has_plain_conditions_only and len(self.anchor.pin_rows) == len(self.conditions.outputs)

    @property
    def _has_plain_conditions_only(self) -> bool:
        """Whether there is no path condition, no choice and no value at an unknown instant."""
        return not (self.paths or self.conditions.choices or len(self.conditions.readings.states))

    @property
    def freedom(self) -> int:
        """The dimension that the solution set has if the equations are independent."""
        return len(self.anchor.free) - len(self.equations)

    @cached_property
    def is_two_sided(self) -> bool:
        """Whether a condition reads the states elsewhere than at the anchor."""
        return bool((self.conditions.labels != self.anchor.label).any()) or len(self.conditions.readings.states) > 0

    @cached_property
    def directions(self) -> tuple[bool, ...]:
        """Whether it is forward, for each way that flows go from the anchor."""
        ends = {True: self.special_gates - 1, False: 0} if self.field.states else {}
        return tuple(forward for forward, end in ends.items() if end != self.anchor.label)

    @cached_property
    def constraint_rows(self) -> Indices:
        """The conditions other than pins, with the equations first."""
        is_other = np.ones(len(self.conditions.outputs), dtype=bool)
        is_other[self.equations] = is_other[self.anchor.pin_rows] = False
        return np.concatenate([self.equations, np.flatnonzero(is_other)])

    @cached_property
    def is_constrained_only_at_gates(self) -> bool:
        """Whether every constraint that reads a start is a bound on that start, and none holds along the way."""
        conditions, reals = self.conditions, self.field.reals
        if not self._has_plain_conditions_only:
            return False
        at_anchor = reals + np.flatnonzero(conditions.labels == self.anchor.label)
        starts = {conditions.inputs[k] for k in (*range(reals), *at_anchor)}
        return starts.isdisjoint(leaves([output for output in conditions.outputs if output not in starts]))

    def unknowns(self, domain: Domain, nodes: Sequence[int] = ()) -> Boxes:
        starts = domain.gate(self.anchor.label)
        starts = (np.concatenate([domain.reals, starts]) if self.field.reals else starts).take(self.anchor.free, 0)
        if not nodes:
            return starts
        return np.concatenate([starts, domain.tube.gates[domain.positions[list(nodes)]].reshape(-1, 2)])

    def narrow_unknowns(self, domain: Domain, nodes: Sequence[int], box: Boxes) -> None:
        reals, states, free = self.field.reals, self.field.states, self.anchor.free
        starts = entire(reals + states)
        starts[free] = box[: len(free)]
        self.narrow_starts(domain, starts)
        if nodes:
            domain.narrow_cells(2 * domain.positions[list(nodes)], box[len(free) :].reshape(len(nodes), states, 2))

    def narrow_unknown(self, domain: Domain, column: int, lo: float, hi: float) -> None:
        """Narrow a free start, or a state at one of the domain's nodes."""
        nodes = domain.nodes if column >= len(self.anchor.free) else ()
        box = entire(len(self.anchor.free) + len(nodes) * self.field.states)
        box[column] = lo, hi
        self.narrow_unknowns(domain, nodes, box)

    def narrow_starts(self, domain: Domain, starts: Boxes) -> None:
        if self.field.reals:
            domain.narrow(domain.reals, starts[: self.field.reals])
        domain.narrow(domain.gate(self.anchor.label)[: self.field.states], starts[self.field.reals :])
