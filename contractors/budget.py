"""The time that a computation has left. Long loops ask `is_spent`, and stop with what they have proved."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Budget:
    deadline: float = math.inf
    interrupted: bool = False

    def is_spent(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline


_current: ContextVar[Budget] = ContextVar("budget")


def is_spent() -> bool:
    budget = _current.get(None)
    return budget is not None and budget.is_spent()


@contextmanager
def limited(seconds: float | None) -> Iterator[Budget]:
    """Run a block under a time limit. The first Ctrl-C spends the budget, and a second one raises as usual."""
    budget = Budget(math.inf if seconds is None else time.monotonic() + seconds)

    def interrupt(*_: object) -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupted = True

    previous = signal.getsignal(signal.SIGINT)
    listens = callable(previous) and threading.current_thread() is threading.main_thread()
    token = _current.set(budget)
    try:
        if listens:
            signal.signal(signal.SIGINT, interrupt)
        yield budget
    finally:
        _current.reset(token)
        if listens:
            signal.signal(signal.SIGINT, previous)
