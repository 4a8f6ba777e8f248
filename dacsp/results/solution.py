"""One connected cluster of a result."""

from __future__ import annotations

from typing import Any

from contractors.arithmetic.interval import Interval
from contractors.expressions.expression import Operand
from dacsp.analysis.assembly import Analysis
from dacsp.results.queries import Pieces
from dacsp.results.report import format_table, headline_values
from dacsp.search.findings import Cluster, Proof


class Solution:
    """One connected cluster: a single solution, a continuum, or a part that is undecided."""

    def __init__(self, analysis: Analysis, cluster: Cluster) -> None:
        self._cluster = cluster
        self._pieces, self._witnesses = Pieces(analysis, cluster.pieces), Pieces(analysis, cluster.witnesses)

    @property
    def proof(self) -> Proof:
        """`unique`, `exists` or `unproved`. On a continuum, `unique` is one trajectory for each start."""
        return self._cluster.proof

    @property
    def gap(self) -> float:
        """By how much the enclosure may be too wide, as a share of the proved spread. It is 0 for a single solution."""
        return self._cluster.gap

    def __getitem__(self, expression: str | Operand) -> Any:
        """An `Interval` that holds every value of an expression or a named unknown; a `Tube` if it depends on time."""
        return self._pieces.outer(expression)

    def inner(self, expression: str | Operand) -> Interval:
        """An interval within the hull of the true values. It is empty unless proved solutions certainly span one."""
        return self._witnesses.inner(expression)

    __iter__ = None  # __getitem__ would make it look like an endless sequence

    def __repr__(self) -> str:
        rows = [(name, str(value)) for name, value in headline_values(self._pieces).items()]
        return "\n".join([f"Solution, {self.proof}", *(f"  {line}" for line in format_table(rows))])
