"""What a problem states, frozen at the moment of a question."""

from dataclasses import dataclass

from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Scope


@dataclass(frozen=True, eq=False)
class Model:
    scope: Scope
    time: Expression
    variables: tuple[Expression, ...]
    trajectories: tuple[Expression, ...]
    domains: dict[Expression, Constraint]
    constraints: tuple[Constraint, ...]
