"""Choices that change the shape of a problem. Each way to make them is a *case*, with an analysis of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from contractors import budget
from contractors.arithmetic.boxes import Boxes, hull_along
from contractors.domains.tube import even_grid
from contractors.enclosures.sampler import Sampler
from contractors.expressions.expression import Expression
from dacsp.analysis.assembly import Analysis, analyse, analysis_of
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import components
from dacsp.search.examiner import Examiner
from dacsp.search.findings import Cluster, Obstacle, Proof
from dacsp.search.ledger import AnyLedger, Ledger
from dacsp.search.loop import search
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

_SAMPLES = 16


def search_cases(
    analysis: Analysis,
    strategy: Strategy,
    ledger_of: Callable[[Analysis], AnyLedger],
    accuracy: Accuracy,
    query: Expression | None = None,
    purpose: object = None,
) -> tuple[list[Cluster], Statistics]:
    """The clusters of every case. Those of different cases may overlap; `merge_cases` joins them.

    `purpose` tells a checkpoint what the ledgers are for, and so which solutions they may let go.
    """
    statistics, clusters = Statistics(), list[Cluster]()
    waiting: list[tuple[Analysis, Branch | None]] = [(analysis, None)]
    while waiting:
        current, chosen = waiting.pop()
        if chosen is not None and budget.is_spent():
            clusters.append(Cluster([chosen.domain], obstacle=Obstacle.STOPPED))
            continue
        current, parent = (current, -1) if chosen is None else (_decided(current, chosen, query), chosen.number)
        if not has_cases(current):
            clusters += search(Examiner(current, strategy, accuracy, ledger_of(current)), statistics, parent, purpose)
            continue
        cases = _CaseLedger()
        clusters += search(Examiner(current, _SORTING_OUT, accuracy, cases), statistics, parent)
        waiting += [(current, branch) for branch in reversed(cases.branches)]
    return clusters, statistics


def has_cases(analysis: Analysis) -> bool:
    return any(choice.is_partial for choice in analysis.network.conditions.choices)


_SORTING_OUT = Strategy(slicing="none")


class _CaseLedger(Ledger[Appraisal]):
    """The loop splits every partial choice before it offers a branch."""

    def __init__(self) -> None:
        self.branches: list[Branch] = []

    def appraise(self, branch: Branch) -> Appraisal:
        return Appraisal()

    def settles(self, branch: Branch, appraisal: Appraisal, visited: int) -> bool:
        self.branches.append(branch)
        return True

    def leaves(self) -> list[Branch]:
        return self.branches

    def close(self, pending: list[Branch]) -> list[Cluster]:
        return [Cluster([branch.domain], obstacle=Obstacle.STOPPED) for branch in pending]

    def standing(self) -> tuple[int, float]:
        return 0, np.inf


def _decided(analysis: Analysis, branch: Branch, query: Expression | None) -> Analysis:
    """The alternatives that are dead in this branch have been refuted, or belong to another branch."""
    left = {
        choice: replace(choice, alternatives=tuple(choice.alternatives[k] for k in np.flatnonzero(alive)))
        for choice, alive in zip(analysis.choices, branch.domain.alive, strict=True)
        if not alive.all()
    }
    constraints = tuple(left.get(item, item) for item in analysis.model.constraints)  # type: ignore[arg-type]
    return analyse(replace(analysis.model, constraints=constraints), query)


def merge_cases(clusters: list[Cluster]) -> list[Cluster]:
    """Join the clusters of different cases that may share a solution."""
    origins = [analysis_of(cluster.pieces[0]) for cluster in clusters]
    if len(set(origins)) < 2:
        return clusters
    labels = components(np.array([_signature(cluster) for cluster in clusters]))
    merged = []
    for group in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        members = [clusters[index] for index in group]
        merged += members if len({origins[index] for index in group}) == 1 else [_joined(members)]
    return merged


def _signature(cluster: Cluster) -> Boxes:
    """The hull of each variable, and of each trajectory other than an input at some instants."""
    analysis = analysis_of(cluster.pieces[0])
    model, boxes = analysis.model, []
    if model.scope.span is None:
        return hull_along(np.array([piece.reals[: len(model.variables)] for piece in cluster.pieces]))
    tape = analysis.timed_tape([each for x, each in analysis.lowering.formulas.items() if x not in model.inputs])
    for piece in cluster.pieces:
        times = even_grid(piece.tube.instants[0], piece.tube.instants[-1], _SAMPLES)
        values = Sampler(analysis.network, piece, is_plain=True).at(tape, times).boxes.reshape(-1, 2)
        boxes.append(np.concatenate([piece.reals[: len(model.variables)], values]))
    return hull_along(np.array(boxes))


def _joined(members: list[Cluster]) -> Cluster:
    """The lower and the upper end may come from two members, so their gaps add up."""
    proof: Proof = "exists" if any(member.proof != "unproved" for member in members) else "unproved"
    return Cluster(
        [piece for member in members for piece in member.pieces],
        [witness for member in members for witness in member.witnesses],
        proof,
        sum(sorted(member.gap for member in members)[-2:]),
        next((member.obstacle for member in members if member.obstacle), None),
        any(member.is_continuum for member in members),
    )
