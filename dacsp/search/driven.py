"""The ledger of a problem with signals. Its leaves are sliced tubes, and its witnesses are steered."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from contractors import budget
from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Mask, hull_along, indices, is_bounded, relative_widths, widths
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from dacsp.analysis.assembly import Analysis
from dacsp.search.bisection import can_bisect
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import connected
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.gauge import Gauge, Spread
from dacsp.search.ledger import Ledger
from dacsp.search.runs import Run
from dacsp.search.steering import Steering, target_of

_MARGIN = 0.9  # of the gap, since it is measured at finitely many instants
_RESOLVED_DEPTH = 4  # down to which the starts are bisected, so that separate parts come apart
_RESOLVED_WORK, _MOST_WORK = 60_000, 600_000  # slices, added up over the branches
_MOST_STEERING = 1_000_000  # the same over the runs
_FIRST_FAILURES, _LATER_FAILURES, _NEIGHBOURS = 8, 2, 12


@dataclass(eq=False)
class _Leaf:
    branch: Branch
    outer: Boxes
    is_bounded: bool
    retreat: Boxes | None  # how far each bound has moved in since the leaf that it was cut from
    is_tried: Mask  # for each bound, whether a witness has been steered towards it
    steering: Steering | None = None


@dataclass(eq=False)
class _Group:
    leaves: list[_Leaf] = field(default_factory=list)
    witnesses: list[tuple[Domain, Boxes]] = field(default_factory=list)

    def spread(self) -> Spread:
        return Spread.of(hull_along(np.array([leaf.outer for leaf in self.leaves])), [v for _, v in self.witnesses])


@dataclass(frozen=True, eq=False)
class _Measure(Appraisal):
    outer: Boxes | None = None  # None for a branch that is bisected first


class DrivenLedger(Ledger[_Measure]):
    def __init__(self, analysis: Analysis, tol: float, gap: float) -> None:
        self._network, self._tol, self._gap = analysis.network, tol, gap
        self._gauge = Gauge(analysis, analysis.root)
        self._leaves: list[_Leaf] = []
        self._witnesses: list[tuple[Domain, Boxes]] = []
        self._idle: dict[int, int] = {}  # for each bisected leaf, for how many levels its bounds have not moved
        self._work, self._steered, self._standing = 0, 0, (0, np.inf)
        signals = self._network.signals
        assert signals is not None
        self._has_given = len(signals.given) > 0
        is_met = {*self._network.equations.tolist()} <= {row for row, *_ in signals.definitions}
        self._can_prove = is_met or target_of(self._network) is not None

    def appraise(self, branch: Branch) -> _Measure:
        domain, slices = branch.domain, len(branch.domain.positions)
        is_early = branch.depth < _RESOLVED_DEPTH and slices << (branch.depth + 2) < _RESOLVED_WORK
        if is_early and (self._network.is_coupled or not self._is_bounded(domain)) and self._can_bisect(domain):
            return _Measure(is_open=True)
        return _Measure(self._read(domain))

    def settles(self, branch: Branch, appraisal: _Measure, visited: int) -> bool:
        self._work += len(branch.domain.positions)
        if appraisal.outer is not None:
            self._accept(branch, appraisal.outer)
        return appraisal.outer is not None

    def leaves(self) -> list[Branch]:
        return [leaf.branch for leaf in self._leaves]

    def reopen(self) -> list[Branch]:
        groups = self._groups()
        culprits = [leaf for group in groups for leaf in self._culprits(group)]
        self._standing = len(groups), max((group.spread().gap(self._gauge, self._tol) for group in groups), default=0)
        if self._work > _MOST_WORK or budget.is_spent():
            return []
        self._leaves = [leaf for leaf in self._leaves if leaf not in culprits]
        return [leaf.branch for leaf in culprits]

    def close(self, pending: list[Branch]) -> list[Cluster]:
        for branch in pending:
            self._accept(branch, self._read(branch.domain))
        return [self._cluster(group) for group in self._groups()]

    def standing(self) -> tuple[int, float]:
        return self._standing

    def _is_bounded(self, domain: Domain) -> bool:
        return bool(is_bounded(domain.tube.cells[:, : self._network.field.states]).all())

    def _can_bisect(self, domain: Domain) -> bool:
        sizes = relative_widths(self._network.unknowns(domain))
        return bool(np.isfinite(sizes).all() and (sizes > self._tol).any()) and can_bisect(self._network, domain)

    def _accept(self, branch: Branch, outer: Boxes) -> None:
        before = branch.measured
        retreat = None if before is None else np.nan_to_num((outer - before) * [1, -1])
        branch.measured = outer
        is_finite = self._is_bounded(branch.domain) and bool(is_bounded(outer).all())
        self._leaves.append(_Leaf(branch, outer, is_finite, retreat, np.zeros(outer.shape, dtype=bool)))

    def _read(self, domain: Domain) -> Boxes:
        return self._gauge.read(Sampler(self._network, domain)).boxes

    def _groups(self) -> list[_Group]:
        """A witness is a solution, so it lies in a leaf that it overlaps: one of its own group."""
        domains, count = (
            [*(leaf.branch.domain for leaf in self._leaves), *(d for d, _ in self._witnesses)],
            len(self._leaves),
        )
        return [
            _Group(
                [self._leaves[i] for i in group if i < count], [self._witnesses[i - count] for i in group if i >= count]
            )
            for group in connected(self._network, domains)
            if min(group) < count
        ]

    def _allowance(self, sizes: Floats) -> Floats:
        return _MARGIN * self._gap * self._gauge.largest(sizes) + self._tol

    def _culprits(self, group: _Group) -> list[_Leaf]:
        """The leaves at the loose ends of the hull, as long as bisection has lately moved those ends."""
        if not all(leaf.is_bounded for leaf in group.leaves):
            return []
        spread = self._witnessed(group) if self._can_prove else group.spread()
        allowance = self._allowance(widths(spread.outer))[:, None]
        is_loose = ~(spread.excess <= self._allowance(spread.inner_widths))[:, None] & (
            spread.beyond(spread.outer) > allowance / 4
        )
        culprits, patience = [], min(len(self._network.anchor.free), 3)
        worthwhile = np.maximum(allowance / 8, spread.beyond(spread.outer) / 8 * bool(group.witnesses))
        for leaf in group.leaves:
            blamed = is_loose & (np.abs(leaf.outer - spread.outer) <= allowance / 2)
            has_moved = leaf.retreat is None or (leaf.retreat > worthwhile)[blamed].any()
            idle = 0 if has_moved else 1 + self._idle.get(leaf.branch.parent, 0)
            if blamed.any() and idle < patience and self._can_bisect(leaf.branch.domain):
                self._idle[leaf.branch.number] = idle
                culprits.append(leaf)
        return culprits

    def _witnessed(self, group: _Group) -> Spread:
        """Steer towards the loosest bound that has not been tried, until that stops paying."""
        for leaf in group.leaves[:: 1 + len(group.leaves) // 16]:
            if not group.witnesses and leaf.steering is None and not budget.is_spent():
                self._add(group, self._steering(leaf).any_solution())
        spread, failures, most_failures = group.spread(), 0, _LATER_FAILURES if self._steered else _FIRST_FAILURES
        while group.witnesses and failures < most_failures and self._steered < _MOST_STEERING and not budget.is_spent():
            allowance = self._allowance(widths(spread.outer))[:, None]
            is_failing = ~(spread.excess <= self._allowance(spread.inner_widths))[:, None]
            gains = np.array([spread.beyond(leaf.outer) * ~leaf.is_tried for leaf in group.leaves])
            gains *= is_failing / allowance
            if not gains.size:
                break
            index, value, side = map(int, np.unravel_index(gains.argmax(), gains.shape))
            if gains[index, value, side] <= 0.25:
                break
            before = spread.beyond(spread.outer)[value, side]
            self._add(group, self._attempt(group.leaves[index], value, side))
            spread = group.spread()
            after = spread.beyond(spread.outer)[value, side]
            if after > max(0.75 * before, allowance[value, 0] / 2):
                failures += 1
                group.leaves[index].is_tried[self._gauge.around(value, _NEIGHBOURS), side] = True
        return spread

    def _attempt(self, leaf: _Leaf, value: int, side: int) -> Domain | None:
        leaf.is_tried[value, side] = True
        steering, gauge, reals = self._steering(leaf), self._gauge, self._network.field.reals

        def slopes(model: Run) -> Floats:
            if value < reals:
                return np.asarray(model.reals[value] * (2 * side - 1))
            assert gauge.tape is not None and gauge.times is not None
            row, output = divmod(value - reals, gauge.functions)
            gate = min(
                int(model.domain.tube.instants[:, 1].searchsorted(gauge.times[row, 0])), len(model.domain.positions) - 1
            )
            return centres(model.slopes(gauge.tape, indices([gate]))[0, output, 1:]) * (2 * side - 1)

        runs, found = steering.runs, steering.extreme(slopes)
        self._steered += (steering.runs - runs) * len(leaf.branch.domain.positions)
        return found

    def _steering(self, leaf: _Leaf) -> Steering:
        leaf.steering = leaf.steering or Steering(self._network, leaf.branch.domain, self._gap)
        return leaf.steering

    def _add(self, group: _Group, witness: Domain | None) -> None:
        if witness is not None:
            self._witnesses.append((witness, self._read(witness)))
            group.witnesses.append(self._witnesses[-1])

    def _cluster(self, group: _Group) -> Cluster:
        pieces, spread = [leaf.branch.domain for leaf in group.leaves], group.spread()
        if not all(leaf.is_bounded for leaf in group.leaves):
            has_starts = all(is_bounded(self._network.unknowns(piece)).all() for piece in pieces)
            cause = Obstacle.LOST if has_starts else Obstacle.UNBOUNDED
            return Cluster(pieces, obstacle=Obstacle.STOPPED if budget.is_spent() else cause)
        is_point = bool((relative_widths(spread.outer) <= self._tol).all())
        gap = 0.0 if is_point else spread.gap(self._gauge, self._tol)
        obstacle = None if gap <= self._gap else Obstacle.STOPPED if budget.is_spent() else Obstacle.FIRST_ORDER
        witnesses = [] if self._network.is_opaque else [domain for domain, _ in group.witnesses]
        is_continuum = self._has_given or 0 < gap < np.inf
        return Cluster(pieces, witnesses, "exists" if witnesses else "unproved", gap, obstacle, is_continuum)
