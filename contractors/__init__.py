"""Intervals, tubes and contractors, for use without a `Problem`."""

from contractors.arithmetic.interval import Interval
from contractors.by_hand import contract_delay, contract_derivative, contract_pointwise, contract_value
from contractors.catalogue.codac import CodacContractor
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from contractors.expressions.functions import (
    acos,
    asin,
    atan,
    atan2,
    cos,
    cosh,
    exp,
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

__all__ = [
    "CodacContractor",
    "Contractor",
    "Domain",
    "Interval",
    "ProblemError",
    "Tube",
    "acos",
    "asin",
    "atan",
    "atan2",
    "contract_delay",
    "contract_derivative",
    "contract_pointwise",
    "contract_value",
    "cos",
    "cosh",
    "exp",
    "log",
    "maximum",
    "minimum",
    "pi",
    "power",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
]
