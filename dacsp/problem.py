"""The object that users build, and the questions that they ask of it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, SupportsFloat

from contractors import budget
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from contractors.expressions.constraint import BlackBox
from contractors.expressions.expression import Operand, as_expression, is_operand
from dacsp.analysis.assembly import analyse
from dacsp.options import Means, amount, seconds
from dacsp.questions.conflicts import name_conflict
from dacsp.results.building import result_of
from dacsp.results.equations import equations_of
from dacsp.results.progress import Listener
from dacsp.results.report import as_html, format_table
from dacsp.results.result import Result
from dacsp.results.structure import Structure, structure_of
from dacsp.results.verdict import Verdict
from dacsp.search.cases import has_cases, merge_cases, search_cases
from dacsp.search.loop import propagate
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy
from dacsp.statement import Constraints, Statement

if TYPE_CHECKING:
    from dacsp.files.atomic import FilePath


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
        client: Any = None,
        checkpoint: FilePath | None = None,
        memory_limit: SupportsFloat | None = None,
    ) -> Result:
        """Enclose every solution.

        An isolated solution is done when each value is known to `tol * max(1, |value|)`, or when it is proved unique
        and doubles can tighten it no further. A continuum is done when its enclosure is wider than proved solutions
        by at most `gap` times their spread. After `time_limit` seconds, or Ctrl-C, the result holds what is known.
        `strategy` is a `Strategy` or the name of one; the default suits every problem. `progress` is called with a
        `Progress`; True shows it on a terminal.

        A long search uses `workers` processes, by default one for each core, or the cluster of a Dask `client`. The
        result is the same either way. It is saved to the file `checkpoint` now and then, and resumes from that. It
        stops if it outgrows `memory_limit` megabytes, by default half of the machine's.
        """
        accuracy, chosen = Accuracy(amount("tol", tol), amount("gap", gap)), Strategy.of(strategy)
        means, model = Means(time_limit, workers, progress, client, checkpoint, memory_limit), self._model()
        with means.granted(model, "solve", accuracy, chosen) as allowed:
            analysis = analyse(model)
            # Where two cases join, their gaps add up.
            accuracy = replace(accuracy, gap=accuracy.gap / 2) if has_cases(analysis) else accuracy
            ledger_of = partial(chosen.ledger, accuracy=accuracy)
            clusters, statistics = search_cases(analysis, chosen, ledger_of, accuracy, purpose="solve")
            result = result_of(analysis, merge_cases(clusters), allowed, statistics)
            name_conflict(result, model, chosen)
            return result

    @in_default_mode
    def contract(self, time_limit: SupportsFloat | None = None, *, strategy: Strategy | str | None = None) -> Result:
        """Propagate the constraints, with no search. What is left is undecided."""
        with budget.limited(seconds(time_limit)) as allowed:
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
        client: Any = None,
        checkpoint: FilePath | None = None,
        memory_limit: SupportsFloat | None = None,
    ) -> Verdict:
        """Prove that every solution satisfies a constraint, or a list of them, or prove a solution that does not.

        A claim whose margin is below `tol * max(1, |bound|)` may stay unknown. The other options are those of `solve`.
        """
        from dacsp.questions.verification import verify

        items, margin, chosen = self._accepted([claim]), amount("tol", tol), Strategy.of(strategy)
        claimed = [item for item in items if not isinstance(item, BlackBox)]
        if len(claimed) < len(items):
            raise ProblemError("a contractor cannot be a claim: it can refute a point, but never prove that one holds")
        if not claimed:
            raise ProblemError("the claim is an empty list: give at least one constraint")
        means, model = Means(time_limit, workers, progress, client, checkpoint, memory_limit), self._model()
        with means.granted(model, ("verify", claimed), Accuracy(margin), chosen) as allowed:
            return verify(model, claimed, margin, chosen, allowed)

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
        client: Any = None,
        checkpoint: FilePath | None = None,
        memory_limit: SupportsFloat | None = None,
    ) -> Result:
        """Enclose the least value of a real expression over all solutions, and every solution that takes it.

        It is done when the result's `optimum` is no wider than `tol * max(1, |optimum|) + gap * |optimum|`. The other
        options are those of `solve`.
        """
        means = Means(time_limit, workers, progress, client, checkpoint, memory_limit)
        return self._optimise(objective, False, (tol, gap), strategy, means)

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
        client: Any = None,
        checkpoint: FilePath | None = None,
        memory_limit: SupportsFloat | None = None,
    ) -> Result:
        """The same as `minimize`, for the greatest value."""
        means = Means(time_limit, workers, progress, client, checkpoint, memory_limit)
        return self._optimise(objective, True, (tol, gap), strategy, means)

    @in_default_mode
    def _optimise(
        self,
        objective: Operand,
        is_maximum: bool,
        accuracy: tuple[SupportsFloat, SupportsFloat],
        strategy: Strategy | str | None,
        means: Means,
    ) -> Result:
        from dacsp.questions.optimisation import optimise

        if not is_operand(objective):
            raise TypeError(f"{objective!r} is not an objective: give an expression such as x(1) or integral(u**2)(1)")
        wanted = as_expression(objective)
        if wanted.scope not in (None, self._scope):
            raise ProblemError(f"the objective {wanted} belongs to another problem")
        widths = Accuracy(amount("tol", accuracy[0]), amount("gap", accuracy[1]))
        model, chosen = self._model(), Strategy.of(strategy)
        with means.granted(model, ("maximize" if is_maximum else "minimize", wanted), widths, chosen) as allowed:
            return optimise(model, wanted, is_maximum, widths, chosen, allowed)

    def __repr__(self) -> str:
        title, rows, footer = equations_of(self._model())
        return "\n".join([title, *(f"  {line}" for line in format_table(rows)), *filter(None, [footer])])

    def _repr_html_(self) -> str:
        title, rows, footer = equations_of(self._model())
        return as_html(title, [("", ""), *rows], footer)
