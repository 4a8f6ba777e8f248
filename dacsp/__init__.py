"""Every solution of a constraint problem on trajectories, enclosed with proof."""

import importlib
from typing import Any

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
from dacsp.problem import Problem
from dacsp.results.result import Result
from dacsp.results.solution import Solution
from dacsp.statement import one_of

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

# These are imported on first use, since they bring libraries that take longer to load than all the rest.
_ON_DEMAND = {
    "LinearDAE": "dacsp.linear",
    "Reach": "dacsp.linear",
    "Star": "dacsp.linear",
    "Table": "dacsp.measurements",
    "observed": "dacsp.measurements",
    "read_measurements": "dacsp.measurements",
    "load": "dacsp.files",
    "Progress": "dacsp.results.progress",
    "Verdict": "dacsp.results.verdict",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'dacsp' has no attribute {name!r}")
    return getattr(importlib.import_module(_ON_DEMAND[name]), name)
