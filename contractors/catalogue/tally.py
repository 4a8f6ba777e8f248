"""Counting what each contractor costs and gains."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Tally:
    """`gain` adds up, over the calls, the largest share of its width that an interval lost. A refutation counts 1."""

    calls: int = 0
    seconds: float = 0.0
    gain: float = 0.0


# By the contractor's name. Propagation fills it in, if there is one.
tallies: ContextVar[dict[str, Tally] | None] = ContextVar("tallies", default=None)


@contextmanager
def counting(counts: dict[str, Tally]) -> Iterator[None]:
    token = tallies.set(counts)
    try:
        yield
    finally:
        tallies.reset(token)


def add_up(totals: dict[str, Tally], counts: dict[str, Tally]) -> None:
    for name, own in counts.items():
        if (total := totals.setdefault(name, own)) is not own:
            total.calls += own.calls
            total.seconds += own.seconds
            total.gain += own.gain
