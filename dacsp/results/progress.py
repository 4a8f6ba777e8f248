"""How far a search has come, for programs and for people at a terminal."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from dacsp.results.report import count
from dacsp.search.branch import Branch
from dacsp.search.ledger import AnyLedger
from dacsp.search.statistics import Statistics

if TYPE_CHECKING:
    from rich.status import Status

Listener: TypeAlias = "Callable[[Progress], object] | bool | None"

_PERIOD = 0.1  # seconds between two reports
_QUIET = 0.5  # seconds before a terminal shows any


@dataclass(frozen=True)
class Progress:
    """A snapshot of a search. These are estimates, and prove nothing."""

    seconds: float
    nodes: int  # of the search tree, visited so far
    solutions: int
    undecided: float  # the share of the tree that waits, where a node at depth d counts 2 ** -d
    gap: float  # of a continuum, or the relative width of an optimum; infinite until it is known

    def __str__(self) -> str:
        parts = [f"{self.seconds:.0f} s", count(self.nodes, "node"), count(self.solutions, "solution")]
        parts.append(f"{100 * self.undecided:.3g}% undecided")
        return ", ".join(parts + [f"gap {self.gap:.2g}"] * math.isfinite(self.gap))


@contextmanager
def reporting(listener: Listener) -> Iterator[_Reporter | None]:
    """Report the first node, the last one, and those in between at intervals. True stands for the terminal."""
    if not (listener is None or isinstance(listener, bool) or callable(listener)):
        raise TypeError(f"progress={listener!r}: expected a function of one Progress, or True for the terminal")
    with ExitStack() as stack:
        if listener is True and sys.stderr is not None and sys.stderr.isatty():
            listener = _terminal(stack)
        reporter = _Reporter(listener) if callable(listener) else None
        yield reporter
        if reporter is not None:
            reporter.flush()


class _Reporter:
    def __init__(self, listener: Callable[[Progress], object]) -> None:
        self._listener, self._started, self._due = listener, time.monotonic(), -math.inf
        self._unreported: tuple[Statistics, AnyLedger, list[Branch]] | None = None

    def __call__(self, statistics: Statistics, ledger: AnyLedger, stack: list[Branch]) -> None:
        self._unreported = statistics, ledger, stack
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if self._unreported is None:
            return
        (statistics, ledger, stack), self._unreported = self._unreported, None
        waiting = [*stack, *ledger.waiting()]
        share = min(math.fsum(0.5**branch.depth for branch in waiting), 1.0)
        solutions, gap = ledger.standing()
        self._listener(Progress(time.monotonic() - self._started, statistics.nodes, solutions, share, gap))
        self._due = time.monotonic() + _PERIOD


def _terminal(stack: ExitStack) -> Callable[[Progress], None]:
    status: Status | None = None

    def show(progress: Progress) -> None:
        nonlocal status
        text = f"{progress}. Ctrl-C shows what is known."
        if status is not None:
            status.update(text)
        elif progress.seconds >= _QUIET:
            from rich.console import Console

            status = stack.enter_context(Console(stderr=True).status(text, spinner="line", refresh_per_second=4))

    return show
