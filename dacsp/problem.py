"""The object that users build, and the questions that they ask of it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NoReturn, SupportsFloat

import numpy as np

from contractors import budget
from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.numbers import is_number
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression
from dacsp.analysis.assembly import analyse
from dacsp.results.building import result_of
from dacsp.results.equations import equations_of
from dacsp.results.progress import Listener, reporting
from dacsp.results.report import as_html, format_table
from dacsp.results.result import Result
from dacsp.search.cases import has_cases, merge_cases, search_cases
from dacsp.search.loop import propagate
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy
from dacsp.statement import Statement


class Problem(Statement):
    """Unknown trajectories and reals, and constraints on them. Without `time` it has reals only."""

    @in_default_mode
    def solve(
        self,
        tol: SupportsFloat = 1e-9,
        gap: SupportsFloat = 0.01,
        time_limit: SupportsFloat | None = None,
        workers: int | None = None,
        *,
        strategy: Strategy | str | None = None,
        progress: Listener = None,
    ) -> Result:
        """Enclose every solution.

        An isolated solution is done when each value is known to `tol * max(1, |value|)`, or when it is proved unique
        and doubles can tighten it no further. A continuum is done when its enclosure is wider than proved solutions
        by at most `gap` times their spread. After `time_limit` seconds, or Ctrl-C, the result holds what is known.
        `workers` is the most threads that may be used; the search uses one. `strategy` is a `Strategy` or the name of
        one; the default suits every problem. `progress` is called with a `Progress`; True shows it on a terminal.
        """
        accuracy, chosen = Accuracy(_option("tol", tol), _option("gap", gap)), Strategy.of(strategy)
        if workers is not None and (
            isinstance(workers, bool) or not isinstance(workers, int | np.integer) or workers < 1
        ):
            raise ProblemError(f"workers={workers!r}: expected a positive integer, or None")
        with budget.limited(_seconds(time_limit)) as allowed, reporting(progress):
            analysis = analyse(self._model())
            # Where two cases join, their gaps add up.
            accuracy = replace(accuracy, gap=accuracy.gap / 2) if has_cases(analysis) else accuracy
            clusters, statistics = search_cases(analysis, chosen, partial(chosen.ledger, accuracy=accuracy), accuracy)
            return result_of(analysis, merge_cases(clusters), allowed, statistics)

    @in_default_mode
    def contract(self, time_limit: SupportsFloat | None = None, *, strategy: Strategy | str | None = None) -> Result:
        """Propagate the constraints, with no search. What is left is undecided."""
        with budget.limited(_seconds(time_limit)) as allowed:
            analysis = analyse(self._model())
            clusters, statistics = propagate(analysis, Strategy.of(strategy))
            return result_of(analysis, clusters, allowed, statistics)

    def verify(self, claim: Constraint, **options: object) -> NoReturn:
        raise ProblemError("verify is not supported yet. Solve, and compare the enclosures with the claim")

    def minimize(self, objective: Expression, **options: object) -> NoReturn:
        raise ProblemError("minimize is not supported yet. After solve, result[objective].lo bounds the minimum")

    def maximize(self, objective: Expression, **options: object) -> NoReturn:
        raise ProblemError("maximize is not supported yet. After solve, result[objective].hi bounds the maximum")

    def __repr__(self) -> str:
        title, rows, footer = equations_of(self._model())
        return "\n".join([title, *(f"  {line}" for line in format_table(rows)), *filter(None, [footer])])

    def _repr_html_(self) -> str:
        title, rows, footer = equations_of(self._model())
        return as_html(title, [("", ""), *rows], footer)


def _option(name: str, value: SupportsFloat) -> float:
    if not is_number(value) or isinstance(value, bool):
        raise TypeError(f"{name}={value!r}: expected a number")
    if not 0 <= float(value) < math.inf:
        raise ProblemError(f"{name}={value}: expected a finite number that is not negative")
    return float(value)


def _seconds(time_limit: SupportsFloat | None) -> float | None:
    return None if time_limit is None or time_limit == math.inf else _option("time_limit", time_limit)
