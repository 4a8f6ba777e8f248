"""A time limit that hardly depends on the machine's speed."""

import itertools
from contextlib import contextmanager

from contractors.budget import Budget


@contextmanager
def stopping_after(checks):
    """The budget is spent once it has been asked so often. Only the kernel asks by the clock, every 10 ms.

    It gives a function that tells whether that point was reached.
    """
    counter, original = itertools.count(), Budget.is_spent
    Budget.is_spent = lambda _: next(counter) >= checks
    try:
        yield lambda: next(counter) > checks
    finally:
        Budget.is_spent = original
