"""The ledger of a problem with fewer equations than unknowns: refine the leaves that widen the hull of a cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import Op, centres, form_ranges
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    is_bounded,
    is_inside,
    magnitudes,
    points,
    widths,
)
from contractors.domains.domain import Domain
from contractors.enclosures.chart import is_cut
from contractors.enclosures.sampler import Sampler
from contractors.expressions.traversal import postorder
from dacsp.analysis.assembly import Analysis
from dacsp.search.bisection import can_bisect
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import connected, is_narrow
from dacsp.search.doubts import Doubt, Doubts, Outlook, main_obstacle
from dacsp.search.findings import Cluster, Obstacle, Proof
from dacsp.search.gauge import Gauge
from dacsp.search.ledger import Ledger
from dacsp.search.prospecting import Group, Leaf, Prospector, Witness
from dacsp.search.uniqueness import is_one_branch

_RESOLVED_DEPTH = 8  # down to which curved constraints are bisected, so that separate parts come apart
_SHARP = 1e-4  # a range this narrow beside the values of its expression is as good as an equation
_FARTHEST_TAIL = 1e6
_MOST_LEAVES, _MOST_UNWITNESSED_LEAVES = 50_000, 2048


@dataclass(frozen=True, eq=False)
class _Measure(Appraisal):
    """Of a leaf that is not empty. The fields are those of `Leaf`."""

    outer: Boxes
    promise: Boxes
    lines: Floats | None


class ContinuumLedger(Ledger[Appraisal]):
    def __init__(self, analysis: Analysis, tol: float, gap: float) -> None:
        self._analysis, self._network, self._tol, self._gap = analysis, analysis.network, tol, gap
        self._doubts = Doubts(analysis.network, tol, _FARTHEST_TAIL)
        self._leaves: list[Leaf] = []
        self._witnesses: list[Witness] = []
        self._known_gauge: Gauge | None = None
        self._standing = 0, np.inf

    @property
    def _gauge(self) -> Gauge:
        assert self._known_gauge is not None
        return self._known_gauge

    @property
    def premise(self) -> Gauge | None:
        return self._known_gauge

    def assume(self, premise: Gauge | None) -> None:
        self._known_gauge = premise

    def appraise(self, branch: Branch) -> Appraisal:
        domain = branch.domain
        if not self._is_measurable(domain):
            return self._doubts.outlook(branch)
        if _is_curved(branch) and can_bisect(self._network, domain):
            return Appraisal(is_open=True)
        return Appraisal() if self._known_gauge is None else self._measure(domain)

    def settles(self, branch: Branch, appraisal: Appraisal, visited: int) -> bool:
        if isinstance(appraisal, Outlook):
            return self._doubts.keeps(branch, appraisal, visited)
        if not appraisal.is_open:
            self._accept(branch, None if self._known_gauge is None else appraisal)
        return not appraisal.is_open

    def leaves(self) -> list[Branch]:
        return [leaf.branch for leaf in self._leaves] + self._doubts.branches()

    def reopen(self) -> list[Branch]:
        if reopened := self._doubts.reopen():
            return reopened
        groups = [group for group in self._groups([]) if not group.doubts]
        culprits = [leaf for group in groups for leaf in self._culprits(group)]
        self._standing = len(groups), max((g.spread().gap(self._gauge, self._tol) for g in groups), default=np.inf)
        if len(self._leaves) > _MOST_LEAVES or budget.is_spent():
            return []
        taken = set(culprits)
        self._leaves = [leaf for leaf in self._leaves if leaf not in taken]
        return [leaf.branch for leaf in culprits]

    def close(self, pending: list[Branch]) -> list[Cluster]:
        waiting = []
        for branch in pending:
            if not self._is_measurable(branch.domain):
                waiting.append(Doubt(branch, None))
            elif branch.measured is None:
                self._accept(branch, None)
            else:
                self._leaves.append(Leaf(branch, branch.measured, branch.measured))
        return [self._cluster(group, budget.is_spent()) for group in self._groups(waiting)]

    def standing(self) -> tuple[int, float]:
        return self._standing

    def _is_measurable(self, domain: Domain) -> bool:
        return domain.is_crossed and bool((magnitudes(self._network.unknowns(domain, domain.nodes)) < 1e100).all())

    def _accept(self, branch: Branch, measure: Appraisal | None) -> None:
        """The first leaf sets the gauge."""
        self._known_gauge = self._known_gauge or Gauge(self._analysis, branch.domain)
        branch.limit, measure = None, measure or self._measure(branch.domain)
        if isinstance(measure, _Measure):
            branch.measured = measure.outer
            self._leaves.append(Leaf(branch, measure.outer, measure.promise, measure.lines))

    def _measure(self, domain: Domain) -> Appraisal:
        sampler = Sampler(self._network, domain)
        if sampler.is_empty:
            return Appraisal()
        values = self._gauge.read(sampler)
        if sampler.family is not None and sampler.family.space.order and not (sampler.is_cut and self._network.paths):
            return _Measure(values.boxes, values.boxes.copy(), None)
        lines = centres(values.forms)
        promise = sampler.chart.ranges(points(lines)).clip(values.boxes[:, :1], values.boxes[:, 1:])
        return _Measure(values.boxes, promise, lines)

    def _groups(self, waiting: list[Doubt]) -> list[Group]:
        """A witness is a solution, so it lies in a leaf or a doubt that it overlaps: one of its own group."""
        doubts = self._doubts.all + waiting
        members: list[Leaf | Doubt | Witness] = [*self._leaves, *doubts, *self._witnesses]
        groups = []
        for indices in connected(
            self._network, [m.domain if isinstance(m, Witness) else m.branch.domain for m in members]
        ):
            group = [members[index] for index in indices]
            leaves, witnesses = (
                [m for m in group if isinstance(m, Leaf)],
                [m for m in group if isinstance(m, Witness)],
            )
            groups.append(Group(leaves, witnesses, [m for m in group if isinstance(m, Doubt)]))
        return [group for group in groups if group.leaves or group.doubts]

    def _culprits(self, group: Group) -> list[Leaf]:
        """Add the witnesses that promise most, then find the leaves that still reach too far beyond them."""
        prospector, known = Prospector(self._gauge, self._tol, self._gap), len(group.witnesses)
        spread = prospector.add_witnesses(group)
        self._witnesses += group.witnesses[known:]
        allowance = prospector.allowance(spread.inner_widths)
        failing = np.flatnonzero(~(spread.excess <= allowance))
        if not failing.size or (not group.witnesses and len(group.leaves) > _MOST_UNWITNESSED_LEAVES):
            return []
        thin = [witness.values for witness in group.witnesses if witness.place is not None]
        noise = 4 * widths(np.array(thin)).max(axis=0) if thin else 0
        least = np.maximum(np.maximum(allowance / 2, noise)[:, None], np.nan_to_num(spread.beyond(spread.outer) / 4))
        culprits = []
        for leaf in group.leaves:
            blamed = failing[~(spread.beyond(leaf.outer) <= least)[failing].all(axis=1)]
            if blamed.size and not budget.is_spent() and can_bisect(self._network, leaf.branch.domain):
                leaf.branch.advice = self._advice(leaf, blamed, allowance)
                culprits.append(leaf)
        return culprits

    def _advice(self, leaf: Leaf, blamed: Indices, allowance: Floats) -> Floats | None:
        """Without constraints that cut, a mean value form is too wide by the width of each slope times its offset."""
        if self._network.is_coupled or len(self._network.anchor.free) == 1 or (sampler := leaf.sampler).family:
            return None
        slopes = widths(self._gauge.read(sampler).forms[blamed, 1:])
        shares: Floats = (slopes * widths(sampler.chart.box) / (allowance[blamed, None] + 1e-300)).sum(axis=0)
        return shares

    def _cluster(self, group: Group, is_stopped: bool) -> Cluster:
        pieces = [leaf.branch.domain for leaf in group.leaves] + [doubt.branch.domain for doubt in group.doubts]
        if group.doubts:
            return Cluster(pieces, obstacle=main_obstacle(group.doubts, is_stopped))
        gap = group.spread().gap(self._gauge, self._tol)
        is_point = is_narrow(self._network, pieces, self._tol)
        obstacle = None if gap <= self._gap or is_point else Obstacle.STOPPED if is_stopped else Obstacle.GAP
        witnesses = [] if self._network.is_opaque else [witness.domain for witness in group.witnesses]
        proof: Proof = "unproved" if not witnesses else "unique" if self._is_determined(pieces) else "exists"
        is_continuum = proof == "unique" or not is_point
        return Cluster(pieces, witnesses, proof, 0.0 if is_point else gap, obstacle, is_continuum)

    def _is_determined(self, pieces: list[Domain]) -> bool:
        """Whether this is an initial value problem, so that a start from which the flow crosses has one solution."""
        network, analysis = self._network, self._analysis
        formulas = analysis.lowering.formulas.values()
        # The flow has shown that no divisor of the rates is zero.
        checked = set(postorder(analysis.lowering.rates)) if not len(network.field.pieces.cuts) else set()
        has_free_values = any(node.kind is Op.QUOTIENT for node in postorder(formulas, done=checked))
        if not network.field.states or network.is_two_sided or has_free_values:
            return False
        return not len(network.equations) or is_one_branch(analysis, pieces)


def _is_curved(branch: Branch) -> bool:
    """Whether a constraint that cuts the box is far from linear on it."""
    shooting, system = branch.domain.shooting, branch.domain.system
    if shooting is None or system is None or (shooting.family is not None and not is_cut(branch.domain)):
        return False
    forms, ranges, offsets = (
        system.forms[: system.constraints],
        system.ranges[: system.constraints],
        shooting.offsets(branch.domain),
    )
    cuts = ~is_inside(form_ranges(forms, offsets), ranges)
    slopes, blurs = np.abs(centres(forms[:, 1:])), widths(forms[:, 1:])
    # Beside a start that a layer has pinned down, the rounding errors of the other slopes would pass for curvature.
    blurs[blurs < 1e-14 * slopes.max(axis=1, keepdims=True, initial=0)] = 0
    bend, slope = blurs @ widths(offsets), slopes @ widths(offsets)
    if shooting.family is not None:
        bend = bend + widths(forms[:, 0])
    if branch.depth >= _RESOLVED_DEPTH:
        # The halves share the models, so bisection is cheaper than measuring a leaf that blurs a whole range.
        cuts &= (shooting.family is not None) & (bend > widths(ranges)) & (widths(ranges) > _SHARP * slope)
    return bool((cuts & ~((bend <= 0.5 * slope) & is_bounded(forms[:, 0]))).any())
