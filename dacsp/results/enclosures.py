"""What is known about some solutions, whether a search has just found it or a file has kept it."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.interval import Interval
from contractors.domains.tube import Tube
from contractors.expressions.expression import Operand

Key: TypeAlias = "str | Operand"
Marks: TypeAlias = Boxes  # for each mark, the enclosure of an instant and then an interval of values


class Enclosures(Protocol):
    @property
    def variables(self) -> Sequence[str]:
        """The names of the real unknowns."""

    @property
    def functions(self) -> Sequence[str]:
        """The names of the trajectories, then those of their lower derivatives."""

    def outer(self, key: Key) -> Interval | Tube: ...

    def inner(self, key: Key) -> Interval: ...

    def headline(self) -> dict[str, Interval]:
        """The rows of a printed table: each variable, then each function at the special instants."""

    def inner_marks(self, key: Key) -> Marks:
        """Intervals within the hull of a function's true values. One is empty where none is proved."""

    def measurements(self, key: Key) -> Marks:
        """The ranges that were observed for a function."""

    def boxes(self, key: Key) -> Boxes:
        """The enclosure of a real quantity on each piece."""
