"""What the searches of one question may use."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contractors.errors import ProblemError

if TYPE_CHECKING:
    from dacsp.search.branch import Branch
    from dacsp.search.ledger import AnyLedger
    from dacsp.search.resumption import Checkpoint
    from dacsp.search.statistics import Statistics

WORKERS_VARIABLE = "DACSP_WORKERS"
_GROUP = Path("/sys/fs/cgroup")  # a container's limits are here


@dataclass(frozen=True)
class Resources:
    workers: int | None = 1  # None for all cores
    client: Any = None
    most_bytes: float = math.inf
    checkpoint: Checkpoint | None = None
    report: Callable[[Statistics, AnyLedger, list[Branch]], None] | None = None  # after each branch, with the stack


resources: ContextVar[Resources] = ContextVar("resources", default=Resources())  # noqa: B039, it is frozen


def usual_workers() -> int | None:
    """What the environment asks for, if anything."""
    if not (text := os.environ.get(WORKERS_VARIABLE, "").strip()):
        return None
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise ProblemError(f"{WORKERS_VARIABLE}={text}: expected a positive integer")
    return int(text)


def cores() -> int:
    """Those that this process may run on, or fewer if its container has the time of fewer."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (_GROUP / "cpu.max").read_text().split())
        count = min(count, math.ceil(quota / period))
    return count


@cache
def usual_bytes() -> float:
    """Half of the memory of the machine, or of the container."""
    memory = 4e9
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        memory = min(memory, int((_GROUP / "memory.max").read_text()))
    return memory / 2
