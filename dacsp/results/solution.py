"""One connected cluster of a result."""

from __future__ import annotations

from typing import Any

from contractors.arithmetic.interval import Interval
from dacsp.results.enclosures import Enclosures, Key
from dacsp.results.report import Rows, as_html, format_table
from dacsp.search.findings import Proof


class Solution:
    """One connected cluster: a single solution, a continuum, or a part that is undecided."""

    def __init__(self, enclosures: Enclosures, proof: Proof, gap: float) -> None:
        self._enclosures, self._proof, self._gap = enclosures, proof, gap

    @property
    def proof(self) -> Proof:
        """`unique`, `exists` or `unproved`. On a continuum, `unique` is one trajectory for each start."""
        return self._proof

    @property
    def gap(self) -> float:
        """By how much the enclosure may be too wide, as a share of the proved spread. It is 0 for a single solution."""
        return self._gap

    def __getitem__(self, expression: Key) -> Any:
        """An `Interval` that holds every value of an expression or a named unknown; a `Tube` if it depends on time."""
        return self._enclosures.outer(expression)

    def inner(self, expression: Key) -> Interval:
        """An interval within the hull of the true values. It is empty unless proved solutions certainly span one."""
        return self._enclosures.inner(expression)

    __iter__ = None  # __getitem__ would make it look like an endless sequence

    def __repr__(self) -> str:
        return "\n".join([f"Solution, {self.proof}", *(f"  {line}" for line in format_table(rows_of(self)))])

    def _repr_html_(self) -> str:
        return as_html(f"Solution, {self.proof}", [("quantity", "enclosure"), *rows_of(self)])


def rows_of(solution: Solution) -> Rows:
    return [(name, str(value)) for name, value in solution._enclosures.headline().items()]
