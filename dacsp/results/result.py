"""The answer to a question."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, Literal

from contractors.arithmetic.interval import Interval
from dacsp.results.enclosures import Enclosures, Key
from dacsp.results.report import Rows, as_html, as_text
from dacsp.results.solution import Solution, rows_of
from dacsp.search.statistics import Statistics

Status = Literal["solved", "infeasible", "partial"]

_MOST_SHOWN = 20  # clusters in a repr


@dataclass(eq=False, repr=False)
class Result:
    """Every solution of the problem lies in one of `solutions` or `undecided`, whatever the `status`.

    After `minimize` or `maximize` that holds for every optimiser, and `optimum` encloses the best value.
    """

    status: Status
    message: str
    solutions: list[Solution]
    undecided: list[Solution]
    _enclosures: Enclosures  # of all clusters together
    statistics: Statistics
    optimum: Interval | None = None

    def __getitem__(self, expression: Key) -> Any:
        """The hull over all solutions and undecided parts: an `Interval`, or a `Tube` if it depends on time."""
        return self._enclosures.outer(expression)

    __iter__ = None  # __getitem__ would make it look like an endless sequence

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `dacsp.load` reads back, bit for bit. A failure leaves an older file as it was."""
        from dacsp.files.saving import save

        save(self, path)

    def to_csv(self, path: str | os.PathLike[str], slices: int | None = None) -> None:
        """Write each variable and each tube, rounded outward. With `slices`, the tubes are resampled to that many."""
        from dacsp.files.export import export

        export(self, path, slices)

    def __repr__(self) -> str:
        return as_text(*report_of(self, _MOST_SHOWN))

    def _repr_html_(self) -> str:
        return as_html(*report_of(self, _MOST_SHOWN))


def labelled(result: Result) -> list[tuple[str, str, Solution]]:
    """Each cluster, after its number and its proof."""
    solutions = [(str(number), str(each.proof), each) for number, each in enumerate(result.solutions, 1)]
    return solutions + [("-", "undecided", part) for part in result.undecided]


def report_of(result: Result, most: int | None = None) -> tuple[str, Rows, str]:
    """The status, a table of the first `most` clusters, and a line about the others."""
    clusters = labelled(result)
    shown = clusters[:most]
    rows = [("solution", "proof", "quantity", "enclosure")] if clusters else []
    for number, proof, solution in shown:
        values = rows_of(solution) or [("", "")]
        rows += [(number * (i == 0), proof * (i == 0), name, value) for i, (name, value) in enumerate(values)]
    hidden = len(clusters) - len(shown)
    return f"{result.status}: {result.message}", rows, f"and {hidden} more" if hidden else ""
