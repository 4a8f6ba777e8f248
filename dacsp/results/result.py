"""The answer to a question."""

from __future__ import annotations

from typing import Any, Literal, NoReturn

import numpy as np

from contractors._kernel import centres
from contractors.budget import Budget
from contractors.errors import ProblemError
from contractors.expressions.expression import Operand
from dacsp.analysis.assembly import Analysis
from dacsp.results.messages import explain
from dacsp.results.queries import Pieces
from dacsp.results.report import format_table, headline_values, printable
from dacsp.results.solution import Solution
from dacsp.search.findings import Cluster
from dacsp.search.statistics import Statistics

Status = Literal["solved", "infeasible", "partial"]

_MOST_SHOWN = 20  # clusters in a repr


class Result:
    """Every solution of the problem lies in one of `solutions` or `undecided`, whatever the `status`."""

    def __init__(self, analysis: Analysis, clusters: list[Cluster], budget: Budget, statistics: Statistics) -> None:
        self.statistics = statistics
        clusters = sorted(clusters, key=lambda cluster: _place(analysis, cluster))
        is_partial = any(cluster.obstacle is not None for cluster in clusters)
        self.status: Status = "partial" if is_partial else "solved" if clusters else "infeasible"
        self.message: str = explain(analysis, clusters, budget)
        self.solutions: list[Solution] = [Solution(analysis, c) for c in clusters if c.is_solution]
        self.undecided: list[Solution] = [Solution(analysis, c) for c in clusters if not c.is_solution]
        self._pieces = Pieces(analysis, [piece for cluster in clusters for piece in cluster.pieces])

    def __getitem__(self, expression: str | Operand) -> Any:
        """The hull over all solutions and undecided parts: an `Interval`, or a `Tube` if it depends on time."""
        return self._pieces.outer(expression)

    __iter__ = None  # __getitem__ would make it look like an endless sequence

    def save(self, path: object) -> NoReturn:
        raise ProblemError("saving a result is not supported yet. `dacsp solve --json` writes its main values")

    def __repr__(self) -> str:
        return tabulate(self, _MOST_SHOWN)


def tabulate(result: Result, most: int | None = None) -> str:
    """The status, then a table of the first `most` clusters."""
    clusters = [(str(number), str(s.proof), s) for number, s in enumerate(result.solutions, 1)]
    clusters += [("-", "undecided", part) for part in result.undecided]
    rows = [("solution", "proof", "quantity", "enclosure")]
    for number, proof, solution in clusters[:most]:
        values = list(values_of(solution).items()) or [("", "")]
        rows += [(number * (i == 0), proof * (i == 0), name, str(value)) for i, (name, value) in enumerate(values)]
    lines = [f"{result.status}: {printable(result.message)}", *(["", *format_table(rows)] if clusters else [])]
    if most is not None and len(clusters) > most:
        lines.append(f"and {len(clusters) - most} more")
    return "\n".join(lines)


def values_of(solution: Solution) -> dict[str, Any]:
    return headline_values(solution._pieces)


def _place(analysis: Analysis, cluster: Cluster) -> list[float]:
    """Clusters are listed by their free starts."""
    places: list[float] = np.min(
        [centres(analysis.network.unknowns(piece)) for piece in cluster.pieces], axis=0
    ).tolist()
    return places
