"""Results as text."""

from collections.abc import Sequence

from contractors.arithmetic.interval import Interval
from contractors.expressions.expression import Kind
from dacsp.results.queries import Pieces

_MOST_INSTANTS = 4  # with more special instants, only the ends of the span are shown


def headline_values(pieces: Pieces) -> dict[str, Interval]:
    """Each variable, and each trajectory with its lower derivatives at the special instants."""
    analysis = pieces.analysis
    instants = analysis.instants if len(analysis.instants) <= _MOST_INSTANTS else analysis.model.scope.span or ()
    states = [state for state in analysis.states if state.kind is not Kind.INTEGRAL]
    functions = dict.fromkeys([*states, *analysis.model.trajectories])
    values: dict[str, Interval] = {}
    for quantity in [*analysis.model.variables, *(f(instant) for instant in instants for f in functions)]:
        value = pieces.outer(quantity)
        assert isinstance(value, Interval)
        name = quantity.payload if quantity.kind is Kind.REAL else str(quantity)
        while name in values:  # a variable may be named "x(0)"
            name += "'"
        values[name] = value
    return values


def format_table(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(size) for cell, size in zip(row, sizes, strict=True)).rstrip() for row in cells]


def printable(text: str) -> str:
    """A name cannot move the cursor or start a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"
