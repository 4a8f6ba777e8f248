"""The constraints of a differential-algebraic system, the hidden ones included."""

from dataclasses import dataclass

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Indices
from contractors.relations.conditions import PathCondition


@dataclass(frozen=True, eq=False)
class Invariants:
    """The outputs of `path` are zero on its window. The field keeps them so, and a proof need not check them.

    The first outputs are as many as the `algebraic` states, and give those from the others.
    """

    path: PathCondition
    algebraic: Indices

    @property
    def tape(self) -> Tape | None:
        """None if they switch, or hold at almost all times only."""
        return self.path.tape if isinstance(self.path.tape, Tape) and self.path.holds_at_gates else None
