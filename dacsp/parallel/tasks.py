"""What a worker does: explore some subtrees for a while, in the order in which the loop is likely to need them."""

from __future__ import annotations

import heapq
import itertools
import pickle
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

from contractors import budget
from contractors.arithmetic.mode import in_default_mode
from dacsp.parallel.wire import Wire
from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner

# Branches are numbered from the roots on. The halves of each outcome take the next numbers.
Reply: TypeAlias = list[tuple[int, Examined | Exception]]


@dataclass(frozen=True)
class Task:
    roots: Sequence[Branch]
    premise: Any
    seconds: float  # of CPU time, after which no further branch is started
    time_limit: float | None


class Crew(Protocol):
    """Some workers. No method waits for long, whatever becomes of them."""

    seconds: float  # that a task should take at least, so that sending it costs little

    def vacancies(self) -> int:
        """How many more tasks it takes now."""

    def send(self, ticket: int, task: bytes) -> None: ...

    def receive(self, timeout: float) -> list[tuple[int, bytes | None]]:
        """The replies that have come, by their tickets. None stands for a task that is lost."""

    def close(self) -> None: ...


@in_default_mode
def perform(examiner: Examiner, data: bytes) -> bytes:
    """From a packed `Task` to a packed `Reply`."""
    wire, started = Wire(examiner), time.thread_time()
    task: Task = wire.unpack(data)
    examiner.ledger.assume(task.premise)
    branches, reply, order = list(task.roots), Reply(), itertools.count(0, -1)
    heap = [(branches[number].rank, next(order), number) for number in reversed(range(len(branches)))]
    heapq.heapify(heap)
    with budget.limited(task.time_limit):
        while heap and not (reply and time.thread_time() > started + task.seconds):
            number = heapq.heappop(heap)[-1]
            if (outcome := foresee(examiner, branches[number])) is None:
                break
            reply.append((number, _portable(outcome) if isinstance(outcome, Exception) else outcome))
            if isinstance(outcome, Examined):
                first = len(branches)
                branches += outcome.branch.halves
                for half in reversed(range(len(likely_halves(outcome.branch)))):
                    heapq.heappush(heap, (outcome.branch.rank, next(order), first + half))
    return wire.pack(reply)


def foresee(examiner: Examiner, branch: Branch) -> Examined | Exception | None:
    """Examine a copy. An error counts only if the loop comes to this branch."""
    try:
        return examiner.examine(replace(branch, domain=branch.domain.copy(), ahead=None))
    except Exception as error:
        return error


def likely_halves(branch: Branch) -> Sequence[Branch]:
    return () if branch.limit is not None and branch.depth >= branch.limit else branch.halves


def _portable(error: Exception) -> Exception:
    note = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(note)
    return copy
