"""JSON for programs, and a progress line for people."""

import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from dacsp.results.result import Result, values_of
from dacsp.results.solution import Solution
from dacsp.search.branch import Branch
from dacsp.search.loop import progress
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Ledger

_PERIOD = 0.5  # seconds between two progress lines


def as_json(result: Result) -> str:
    """Bounds are doubles that read back exactly. JSON has no infinity, so an infinite bound or gap is null."""
    clusters = {name: list(map(_described, getattr(result, name))) for name in ("solutions", "undecided")}
    return json.dumps({"status": result.status, "message": result.message, **clusters}, allow_nan=False)


def _described(solution: Solution) -> dict[str, object]:
    values = {name: [_finite(value.lo), _finite(value.hi)] for name, value in values_of(solution).items()}
    return {"proof": solution.proof, "gap": _finite(solution.gap), "values": values}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    started = shown = time.monotonic()

    def show(statistics: Statistics, _: Ledger, stack: list[Branch]) -> None:
        nonlocal shown
        visited, waiting = statistics.nodes, len(stack)
        if time.monotonic() - shown >= _PERIOD:
            shown = time.monotonic()
            text = f"{shown - started:.0f} s, {visited} branches done, {waiting} waiting. Ctrl-C shows what is known."
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)

    token = progress.set(show if sys.stderr.isatty() else None)
    try:
        yield
    finally:
        progress.reset(token)
        if shown != started:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
