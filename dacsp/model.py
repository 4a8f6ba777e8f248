"""What a problem states, frozen at the moment of a question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.domains.tube import Tube
from contractors.expressions.constraint import BlackBox, Choice, Constraint
from contractors.expressions.expression import Expression, Scope


@dataclass(frozen=True, eq=False)
class Model:
    scope: Scope
    time: Expression
    variables: tuple[Expression, ...]
    trajectories: tuple[Expression, ...]
    domains: dict[Expression, Constraint]
    constraints: tuple[Constraint | Choice, ...]
    inputs: frozenset[Expression] = frozenset()  # those trajectories that need not be continuous
    measured: Mapping[Expression, Tube] = field(default_factory=dict)  # the domains that are tubes
    black_boxes: tuple[BlackBox, ...] = ()

    def times(self, instants: Sequence[Expression]) -> Boxes:
        """The enclosures of known instants. They are in the span, also where rounding leaves that open."""
        times = np.array([instant.bounds for instant in instants], dtype=float)
        if self.scope.span is None:
            return times
        (start, _), (_, end) = (instant.bounds or (0, 0) for instant in self.scope.span)
        inside: Boxes = np.minimum(np.maximum(times, start), end)
        return inside
