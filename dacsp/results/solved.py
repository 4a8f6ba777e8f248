"""The enclosures of a search that has just ended. They can still answer for any expression."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes, empty, hull_along
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.expressions.expression import Expression, Kind, as_expression
from dacsp.analysis.assembly import Analysis
from dacsp.observation import measurements_in
from dacsp.results.enclosures import Key, Marks
from dacsp.results.queries import Pieces

_MOST_INSTANTS = 4  # with more special instants, only the ends of the span are shown
_INNER_SLICES = 256


class Solved:
    def __init__(self, analysis: Analysis, pieces: Sequence[Domain], witnesses: Sequence[Domain] = ()) -> None:
        self._analysis = analysis
        self._pieces, self._witnesses = Pieces(analysis, pieces), Pieces(analysis, witnesses)

    @cached_property
    def _named(self) -> dict[str, Expression]:
        model = self._analysis.model
        named = {unknown.payload: unknown for unknown in (*model.variables, *model.trajectories)}
        for state in self._analysis.states:
            if state.kind is Kind.DER and state.operands[0] is named.get(state.operands[0].payload):
                named[_unused(str(state), named)] = state
        return named

    @cached_property
    def _rows(self) -> dict[str, Expression]:
        analysis, model = self._analysis, self._analysis.model
        instants = analysis.instants if len(analysis.instants) <= _MOST_INSTANTS else model.scope.span or ()
        own = dict.fromkeys(each for each in self._named.values() if each.is_timed and each not in model.inputs)
        functions = dict.fromkeys(state for state in analysis.states if state in own) | own
        rows = {name: self._named[name] for name in self.variables}
        for value in (function(instant) for instant in instants for function in functions):
            rows[_unused(str(value), rows, self._named)] = value
        return rows

    @property
    def variables(self) -> list[str]:
        return [name for name, quantity in self._named.items() if not quantity.is_timed]

    @property
    def functions(self) -> list[str]:
        return [name for name, quantity in self._named.items() if quantity.is_timed]

    def outer(self, key: Key) -> Interval | Tube:
        return self._pieces.outer(self._resolved(key))

    def inner(self, key: Key) -> Interval:
        return self._witnesses.inner(self._resolved(key))

    def headline(self) -> dict[str, Interval]:
        values = {name: self._pieces.outer(quantity) for name, quantity in self._rows.items()}
        return {name: value for name, value in values.items() if isinstance(value, Interval)}

    @in_default_mode
    def inner_marks(self, key: Key) -> Marks:
        key = self._resolved(key)
        if len(self._witnesses.domains) < 2 or not (isinstance(key, Expression) and key.is_total):
            return empty(0, 2)
        each = (Pieces(self._analysis, [witness]).outer(key) for witness in self._witnesses.domains)
        tubes = [tube.resample(_INNER_SLICES) for tube in each if isinstance(tube, Tube)]
        # Each witness holds a solution, which is below its upper bound and above its lower one.
        values = hull_along(np.array([tube.gates[:, 0, ::-1] for tube in tubes]))
        return np.stack([tubes[0].instants, values], axis=1)

    def measurements(self, key: Key) -> Marks:
        function = self._resolved(key)
        own = [each for each in measurements_in(self._analysis.model.constraints) if each.function is function]
        return np.array([mark for each in own if (mark := each.mark()) is not None]).reshape(-1, 2, 2)

    @in_default_mode
    def boxes(self, key: Key) -> Boxes:
        hull, pieces = self.outer(key), self._pieces
        assert isinstance(hull, Interval)
        boxes = pieces.static_values(as_expression(self._resolved(key)))[0]
        # A quantity that is undefined on some pieces may leave them out, and the rows would not match another's.
        return boxes if len(boxes) == len(pieces.domains) else np.tile([hull.lo, hull.hi], (len(pieces.domains), 1))

    def _resolved(self, key: Key) -> Key:
        if not isinstance(key, str):
            return key
        return self._named[key] if key in self._named else self._rows.get(key, key)


def _unused(name: str, *taken: dict[str, Expression]) -> str:
    while any(name in names for names in taken):  # a variable may be named "x(0)"
        name += "'"
    return name
