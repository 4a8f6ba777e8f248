"""Every solution of a constraint problem on trajectories, enclosed with proof."""

import importlib
from typing import TYPE_CHECKING, Any

from contractors.arithmetic.interval import Interval
from contractors.catalogue.codac import CodacContractor
from contractors.catalogue.contractor import Contractor
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from contractors.expressions.constraint import Choice, Constraint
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
from dacsp.search.statistics import Statistics
from dacsp.search.strategy import Strategy
from dacsp.statement import one_of

if TYPE_CHECKING:
    from dacsp.files import load
    from dacsp.linear import LinearDAE, Reach, Star
    from dacsp.measurements import Table, observed, read_measurements
    from dacsp.results.progress import Progress
    from dacsp.results.verdict import Verdict

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "CodacContractor",
    "Constraint",
    "Contractor",
    "Expression",
    "Interval",
    "LinearDAE",
    "Problem",
    "ProblemError",
    "Progress",
    "Reach",
    "Result",
    "Solution",
    "Star",
    "Statistics",
    "Strategy",
    "Table",
    "Tube",
    "Verdict",
    "acos",
    "asin",
    "atan",
    "atan2",
    "cos",
    "cosh",
    "der",
    "exp",
    "integral",
    "load",
    "log",
    "maximum",
    "minimum",
    "observed",
    "one_of",
    "pi",
    "power",
    "read_measurements",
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
