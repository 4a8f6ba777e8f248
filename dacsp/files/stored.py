"""The enclosures of a loaded result. Without the equations, they answer only for what was saved."""

from dataclasses import dataclass
from fractions import Fraction

from contractors.arithmetic.boxes import Boxes, empty
from contractors.arithmetic.interval import Interval
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind, as_expression
from contractors.expressions.traversal import postorder
from dacsp.results.enclosures import Key, Marks
from dacsp.results.report import listed


@dataclass(frozen=True, eq=False)
class Stored:
    values: dict[str, Interval]
    tubes: dict[str, Tube]
    inners: dict[str, Interval]
    bands: dict[str, Marks]
    pieces: dict[str, Boxes]  # of each variable
    observed: dict[str, Marks]

    @property
    def variables(self) -> list[str]:
        return list(self.pieces)

    @property
    def functions(self) -> list[str]:
        return list(self.tubes)

    def outer(self, key: Key) -> Interval | Tube:
        if isinstance(key, Expression) and key.kind is Kind.AT:
            tube = self.outer(key.operands[0])
            assert isinstance(tube, Tube)
            return self.values[str(key)] if self._is_row(key) else tube(key.operands[1])
        name = self._name(key)
        return self.tubes[name] if name in self.tubes else self.values[name]

    def inner(self, key: Key) -> Interval:
        if isinstance(key, Expression) and key.kind is Kind.AT:
            self._name(key.operands[0])
            return self.inners.get(str(key), Interval.empty()) if self._is_row(key) else Interval.empty()
        return self.inners.get(self._name(key), Interval.empty())

    def headline(self) -> dict[str, Interval]:
        return dict(self.values)

    def inner_marks(self, key: Key) -> Marks:
        return self.bands.get(self._name(key), empty(0, 2))

    def measurements(self, key: Key) -> Marks:
        return self.observed.get(self._name(key), empty(0, 2))

    def boxes(self, key: Key) -> Boxes:
        if (name := self._name(key)) not in self.pieces:
            raise ProblemError(f"a loaded result has the boxes of its variables only, and {name} is not one")
        return self.pieces[name]

    def _name(self, key: Key) -> str:
        if isinstance(key, str):
            name, is_saved = key, key in self.values or key in self.tubes
        else:
            expression = as_expression(key)
            unknown = expression.operands[0] if expression.kind is Kind.DER else expression
            name = str(expression) if expression.operands else str(expression.payload)
            is_saved = not unknown.operands and unknown.scope is not None and unknown.kind is not Kind.TIME
            is_saved &= name in (self.tubes if expression.is_timed else self.pieces)
        if not is_saved:
            names = listed([*self.variables, *self.functions]) or "none"
            raise ProblemError(f"{name} was not saved, and a loaded result has no equations to find it. It has {names}")
        return name

    def _is_row(self, value: Expression) -> bool:
        """Whether a value at an instant was saved. Its text must name no other."""
        name, parts = str(value), postorder(value.operands[1:], lambda node: bool(node.operands))
        is_exact = all(Fraction(str(part)) == part.payload for part in parts if isinstance(part.payload, Fraction))
        return is_exact and "..." not in name and name in self.values and name not in self.pieces
