"""Reach sets and safety of linear differential-algebraic systems of any index."""

from dacsp.linear.reach import Reach
from dacsp.linear.star import Star
from dacsp.linear.system import LinearDAE

__all__ = ["LinearDAE", "Reach", "Star"]
