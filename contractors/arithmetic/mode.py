"""The floating-point mode that the Python side runs in."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from contractors._kernel import call_in_default_mode

_P = ParamSpec("_P")
_R = TypeVar("_R")


def in_default_mode(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run with rounding to nearest and gradual underflow, whatever another library has set.

    NumPy's warnings are off too: hints are computed on unbounded boxes, and checked for NaN where they are used.
    """

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return call_in_default_mode(lambda: function(*args, **kwargs))

    return wrapper
