"""Every solution of a constraint problem on trajectories, enclosed with proof."""

from contractors.arithmetic.interval import Interval
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression
from contractors.expressions.functions import (
    acos,
    asin,
    atan,
    atan2,
    cos,
    cosh,
    der,
    exp,
    integral,
    log,
    maximum,
    minimum,
    pi,
    power,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from dacsp.problem import Problem, one_of
from dacsp.results.result import Result
from dacsp.results.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "Constraint",
    "Expression",
    "Interval",
    "Problem",
    "ProblemError",
    "Result",
    "Solution",
    "Tube",
    "acos",
    "asin",
    "atan",
    "atan2",
    "cos",
    "cosh",
    "der",
    "exp",
    "integral",
    "log",
    "maximum",
    "minimum",
    "one_of",
    "pi",
    "power",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
]
