"""Which measurements are to blame if nothing fits. It is Junker's QuickXplain."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from contractors import budget
from contractors.expressions.constraint import Choice, Constraint
from dacsp.model import Model
from dacsp.observation import Measurement, measurements_in
from dacsp.questions.existence import has_solution
from dacsp.results.report import count, listed
from dacsp.results.result import Result
from dacsp.search.strategy import Strategy

# In nodes: a floor, and a factor on those of the search that found no solution.
_EFFORT_OF_ONE, _EFFORT_OF_ALL = (200, 3), (1500, 10)


def name_conflict(result: Result, model: Model, strategy: Strategy) -> None:
    """Add to the message of an infeasible result some measurements that are proved to leave no solution."""
    if result.status != "infeasible" or not (measurements := measurements_in(model.constraints)):
        return
    culprits = _Explainer(model, strategy, result.statistics.nodes).conflict([], measurements, is_new=True)
    names = listed([each.describe() for each in culprits])
    if not culprits:
        result.message += ", even without the measurements"
    elif len(culprits) == 1:
        result.message += f": the measurement {names} conflicts with the model. Allow a larger error, or outliers"
    else:
        result.message += (
            f": {count(len(culprits), 'measurement')} conflict, {names}. Allow a larger error, or outliers"
        )


class _Explainer:
    def __init__(self, model: Model, strategy: Strategy, nodes: int) -> None:
        self._model, self._strategy = model, strategy
        self._most, self._left = (floor + factor * nodes for floor, factor in (_EFFORT_OF_ONE, _EFFORT_OF_ALL))

    def conflict(self, kept: list[Measurement], others: list[Measurement], is_new: bool) -> list[Measurement]:
        """Both lists together leave no solution. Gives some of the others, with which that is still proved."""
        if is_new and self._is_refuted(kept):
            return []
        if len(others) == 1 or self._left <= 0 or budget.is_spent():
            return others
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        second = self.conflict(kept + first, second, is_new=True)
        return self.conflict(kept + second, first, is_new=bool(second)) + second

    def _is_refuted(self, kept: list[Measurement]) -> bool:
        if self._left <= 0 or budget.is_spent():
            return False
        model = replace(self._model, constraints=tuple(_with_only(self._model.constraints, set(kept))))
        exists, nodes = has_solution(model, self._strategy, min(self._most, self._left))
        self._left -= nodes + 1
        return exists is False


def _with_only(items: Iterable[Constraint | Choice], kept: set[Measurement]) -> Iterator[Constraint | Choice]:
    """A choice among fewer measurements allows as many outliers as before."""
    for item in items:
        if not measurements_in([item]) or item in kept:
            yield item
        elif isinstance(item, Choice):
            left = tuple(group for group in item.alternatives if group[0] in kept)
            yield Choice(left, item.least - len(item.alternatives) + len(left))
