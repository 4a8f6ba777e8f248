"""Timing, peak memory and tables."""

import math
import multiprocessing
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from dacsp.results.report import format_table

_T = TypeVar("_T")


def best_times(jobs: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The least CPU time of each job. They take turns, so that a slow spell of the machine hits all alike."""
    best = [math.inf] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            started = time.process_time()
            job()
            best[index] = min(best[index], time.process_time() - started)
    return best


def peak_megabytes() -> float:
    """Of this whole process so far."""
    if (status := Path("/proc/self/status")).exists():  # on Linux, getrusage also counts the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def traced_peak(job: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy held for one job. The kernel's own are left out."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_new_process(function: Callable[..., _T], *arguments: Any) -> _T:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def show(title: str, rows: Sequence[Sequence[str]], targets: Sequence[tuple[str, bool]] = ()) -> None:
    verdicts = [f"{'met' if is_met else 'MISSED'}: {target}" for target, is_met in targets]
    print("", title, "", *format_table(rows), *([""] if targets else []), *verdicts, sep="\n", flush=True)
