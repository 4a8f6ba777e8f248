"""Work of a ledger that is not a branch, but that workers may do as well."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

_T = TypeVar("_T")

# It pickles, is hashed by its identity, changes nothing, and gives the same wherever and whenever it is called.
Job: TypeAlias = Callable[[], _T]

sharer: ContextVar[Callable[[Sequence[Job[Any]]], Any] | None] = ContextVar("sharer", default=None)


def first_of(jobs: Sequence[Job[_T]]) -> _T:
    """The result of the first. The others are likely to be asked for next, in this order."""
    result: _T = jobs[0]() if (share := sharer.get()) is None else share(jobs)
    return result
