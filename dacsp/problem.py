"""The object that users build, and the questions that they ask of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import SupportsFloat

import numpy as np

from contractors import budget
from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.numbers import is_number
from contractors.errors import ProblemError
from contractors.expressions.constraint import BlackBox
from contractors.expressions.expression import Operand, as_expression, is_operand
from dacsp.analysis.assembly import analyse
from dacsp.questions.conflicts import name_conflict
from dacsp.results.building import result_of
from dacsp.results.equations import equations_of
from dacsp.results.progress import Listener, reporting
from dacsp.results.report import as_html, format_table
from dacsp.results.result import Result
from dacsp.results.structure import Structure, structure_of
from dacsp.results.verdict import Verdict
from dacsp.search.cases import has_cases, merge_cases, search_cases
from dacsp.search.loop import propagate
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy
from dacsp.statement import Constraints, Statement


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
        with _asking(time_limit, workers, progress) as allowed:
            analysis = analyse(self._model())
            # Where two cases join, their gaps add up.
            accuracy = replace(accuracy, gap=accuracy.gap / 2) if has_cases(analysis) else accuracy
            clusters, statistics = search_cases(analysis, chosen, partial(chosen.ledger, accuracy=accuracy), accuracy)
            result = result_of(analysis, merge_cases(clusters), allowed, statistics)
            name_conflict(result, self._model(), chosen)
            return result

    @in_default_mode
    def contract(self, time_limit: SupportsFloat | None = None, *, strategy: Strategy | str | None = None) -> Result:
        """Propagate the constraints, with no search. What is left is undecided."""
        with budget.limited(_seconds(time_limit)) as allowed:
            analysis = analyse(self._model())
            clusters, statistics = propagate(analysis, Strategy.of(strategy))
            return result_of(analysis, clusters, allowed, statistics)

    @in_default_mode
    def analysis(self) -> Structure:
        """The structure of the equations in time: index, offsets, blocks and hidden constraints. Print it."""
        return structure_of(self._model())

    @in_default_mode
    def verify(
        self,
        claim: Constraints,
        tol: SupportsFloat = 1e-9,
        time_limit: SupportsFloat | None = None,
        workers: int | None = None,
        *,
        strategy: Strategy | str | None = None,
        progress: Listener = None,
    ) -> Verdict:
        """Prove that every solution satisfies a constraint, or a list of them, or prove a solution that does not.

        A claim whose margin is below `tol * max(1, |bound|)` may stay unknown. The other options are those of `solve`.
        """
        from dacsp.questions.verification import verify

        items, margin, chosen = self._accepted([claim]), _option("tol", tol), Strategy.of(strategy)
        claimed = [item for item in items if not isinstance(item, BlackBox)]
        if len(claimed) < len(items):
            raise ProblemError("a contractor cannot be a claim: it can refute a point, but never prove that one holds")
        if not claimed:
            raise ProblemError("the claim is an empty list: give at least one constraint")
        with _asking(time_limit, workers, progress) as allowed:
            return verify(self._model(), claimed, margin, chosen, allowed)

    def minimize(
        self,
        objective: Operand,
        tol: SupportsFloat = 1e-9,
        gap: SupportsFloat = 0,
        time_limit: SupportsFloat | None = None,
        workers: int | None = None,
        *,
        strategy: Strategy | str | None = None,
        progress: Listener = None,
    ) -> Result:
        """Enclose the least value of a real expression over all solutions, and every solution that takes it.

        It is done when the result's `optimum` is no wider than `tol * max(1, |optimum|) + gap * |optimum|`. The other
        options are those of `solve`.
        """
        return self._optimise(objective, False, (tol, gap), strategy, _asking(time_limit, workers, progress))

    def maximize(
        self,
        objective: Operand,
        tol: SupportsFloat = 1e-9,
        gap: SupportsFloat = 0,
        time_limit: SupportsFloat | None = None,
        workers: int | None = None,
        *,
        strategy: Strategy | str | None = None,
        progress: Listener = None,
    ) -> Result:
        """The same as `minimize`, for the greatest value."""
        return self._optimise(objective, True, (tol, gap), strategy, _asking(time_limit, workers, progress))

    @in_default_mode
    def _optimise(
        self,
        objective: Operand,
        is_maximum: bool,
        accuracy: tuple[SupportsFloat, SupportsFloat],
        strategy: Strategy | str | None,
        asking: AbstractContextManager[budget.Budget],
    ) -> Result:
        from dacsp.questions.optimisation import optimise

        if not is_operand(objective):
            raise TypeError(f"{objective!r} is not an objective: give an expression such as x(1) or integral(u**2)(1)")
        wanted = as_expression(objective)
        if wanted.scope not in (None, self._scope):
            raise ProblemError(f"the objective {wanted} belongs to another problem")
        widths = Accuracy(_option("tol", accuracy[0]), _option("gap", accuracy[1]))
        with asking as allowed:
            return optimise(self._model(), wanted, is_maximum, widths, Strategy.of(strategy), allowed)

    def __repr__(self) -> str:
        title, rows, footer = equations_of(self._model())
        return "\n".join([title, *(f"  {line}" for line in format_table(rows)), *filter(None, [footer])])

    def _repr_html_(self) -> str:
        title, rows, footer = equations_of(self._model())
        return as_html(title, [("", ""), *rows], footer)


@contextmanager
def _asking(time_limit: SupportsFloat | None, workers: int | None, progress: Listener) -> Iterator[budget.Budget]:
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int | np.integer) or workers < 1):
        raise ProblemError(f"workers={workers!r}: expected a positive integer, or None")
    with budget.limited(_seconds(time_limit)) as allowed, reporting(progress):
        yield allowed


def _option(name: str, value: SupportsFloat) -> float:
    if not is_number(value) or isinstance(value, bool):
        raise TypeError(f"{name}={value!r}: expected a number")
    if not 0 <= float(value) < math.inf:
        raise ProblemError(f"{name}={value}: expected a finite number that is not negative")
    return float(value)


def _seconds(time_limit: SupportsFloat | None) -> float | None:
    return None if time_limit is None or time_limit == math.inf else _option("time_limit", time_limit)
