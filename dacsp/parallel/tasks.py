"""What a worker does: explore some subtrees for a while, in the order in which the loop is likely to need them."""

from __future__ import annotations

import heapq
import itertools
import pickle
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

from contractors import budget
from contractors.arithmetic.mode import in_default_mode
from dacsp.parallel.wire import Wire
from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner
from dacsp.search.sharing import Job

_T = TypeVar("_T")

# Branches are numbered from the roots on. The halves of each outcome take the next numbers.
Reply: TypeAlias = list[tuple[int, Examined | Exception]]


@dataclass(frozen=True)
class Task:
    work: Sequence[Branch] | Job[Any]  # the roots of subtrees, or a ledger's job
    premise: Any
    seconds: float  # of CPU time, after which no further branch is started
    time_limit: float | None


class Crew(Protocol):
    """Some workers. No method waits for long, whatever becomes of them."""

    seconds: float  # that a task should take at least, so that sending it costs little

    def size(self) -> int:
        """How many workers it has, or may start."""

    def send(self, ticket: int, task: bytes) -> None: ...

    def receive(self, timeout: float) -> list[tuple[int, bytes | None]]:
        """The replies that have come, by their tickets. None stands for a task that is lost."""

    def hurry(self) -> None:
        """Ask the workers to end the tasks that they have as soon as they can."""

    def close(self) -> None: ...


@in_default_mode
def perform(examiner: Examiner, data: bytes, is_hurried: Callable[[], bool] = bool) -> bytes:
    """From a packed `Task` to a packed `Reply`, or to the result of its job."""
    wire, started = Wire(examiner), time.thread_time()
    task: Task = wire.unpack(data)
    examiner.ledger.assume(task.premise)
    with budget.limited(task.time_limit):
        if callable(task.work):
            return wire.pack(_portable(attempt(task.work)))
        return wire.pack(
            _explore(examiner, task.work, lambda: is_hurried() or time.thread_time() > started + task.seconds)
        )


def _explore(examiner: Examiner, roots: Sequence[Branch], is_over: Callable[[], bool]) -> Reply:
    branches, reply, order = list(roots), Reply(), itertools.count(0, -1)
    heap = sorted((roots[number].rank, next(order), number) for number in reversed(range(len(roots))))
    while heap and not (reply and is_over()):
        number = heapq.heappop(heap)[-1]
        if (outcome := foresee(examiner, branches[number])) is None:
            break
        reply.append((number, _portable(outcome)))
        if isinstance(outcome, Examined):
            for half in reversed(range(len(likely_halves(outcome.branch)))):
                heapq.heappush(heap, (outcome.branch.rank, next(order), len(branches) + half))
            branches += outcome.branch.halves
    return reply


def foresee(examiner: Examiner, branch: Branch) -> Examined | Exception | None:
    """Examine a copy."""
    return attempt(partial(examiner.examine, replace(branch, domain=branch.domain.copy(), ahead=None)))


def attempt(work: Callable[[], _T]) -> _T | Exception:
    """An error in work that is done ahead counts only if the loop comes to need that work."""
    try:
        return work()
    except Exception as error:
        return error


def likely_halves(branch: Branch) -> Sequence[Branch]:
    return () if branch.limit is not None and branch.depth >= branch.limit else branch.halves


def _portable(error: _T) -> _T | Exception:
    """Anything but an error stays as it is."""
    if not isinstance(error, Exception):
        return error
    note = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(note)
    return copy
