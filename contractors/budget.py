"""The time that a computation has left. Long loops ask `is_spent`, and stop with what they have proved."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_GRACE = 0.5  # seconds after Ctrl-C, for the analysis to end and the search to start


@dataclass
class Budget:
    deadline: float = math.inf
    interrupted: bool = False
    is_heeded: bool = False  # whether a loop has asked, and so has something to return
    outgrown: float | None = None  # the limit of memory, in bytes, once a search has passed it

    def is_spent(self) -> bool:
        return self.interrupted or self.outgrown is not None or time.monotonic() >= self.deadline


_current: ContextVar[Budget] = ContextVar("budget")


def is_spent() -> bool:
    if (budget := _current.get(None)) is None:
        return False
    budget.is_heeded = True
    return budget.is_spent()


def seconds_left() -> float | None:
    deadline = _current.get(Budget()).deadline
    return None if deadline == math.inf else max(deadline - time.monotonic(), 0)


def outgrow(most_bytes: float) -> None:
    """Spend the budget, because the work needs more memory than that."""
    _current.get().outgrown = most_bytes


@contextmanager
def limited(seconds: float | None) -> Iterator[Budget]:
    """Run a block under a time limit. The first Ctrl-C spends the budget, and a second one raises as usual.

    The first raises too if no loop asks soon, as during a long analysis. Nothing is known then, so nothing is lost.
    """
    budget = Budget(math.inf if seconds is None else time.monotonic() + seconds)
    alarms: list[threading.Timer] = []

    def insist() -> None:
        if not budget.is_heeded:
            _thread.interrupt_main()

    def interrupt(*_: object) -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupted = True
        if not budget.is_heeded:
            alarms.append(threading.Timer(_GRACE, insist))
            alarms[0].start()

    previous = signal.getsignal(signal.SIGINT)
    listens = callable(previous) and threading.current_thread() is threading.main_thread()
    token = _current.set(budget)
    try:
        if listens:
            signal.signal(signal.SIGINT, interrupt)
        yield budget
    finally:
        for alarm in alarms:
            alarm.cancel()
        _current.reset(token)
        if listens:
            signal.signal(signal.SIGINT, previous)
