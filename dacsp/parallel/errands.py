"""The tasks that are with a crew, and how long to wait for them."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from dacsp.parallel.tasks import Crew, Task
from dacsp.parallel.wire import Wire
from dacsp.search.examiner import Examiner

_T = TypeVar("_T")
_QUEUED = 2  # tasks of one worker, so that it has the next at hand
_PATIENCE = 12  # times the usual length of a task
_NAP = 0.02  # seconds


@dataclass(frozen=True, eq=False)
class _Errand:
    subjects: Sequence[Hashable]
    premise: Any
    deliver: Callable[[Any, list[bool], int], None]  # takes the reply, which subjects are still wanted, and its bytes
    wire: Wire
    overdue: float  # the time from which this process does the work rather than wait for it


class Errands:
    """The *subjects* of a task are its branches, or its job."""

    def __init__(self, examiner: Examiner, crew: Crew) -> None:
        self._examiner, self.crew, self._tickets = examiner, crew, itertools.count()
        self._errands: dict[int, _Errand] = {}  # by their tickets
        self.away: dict[Hashable, _Errand] = {}  # by their subjects
        self.pace = 0.0  # about the seconds that one subject takes

    def vacancies(self) -> int:
        return max(_QUEUED * self.crew.size() - len(self._errands), 0)

    def may_send(self, kept: int) -> bool:
        """Whether this process, left with so many subjects, would have no less to do than the worker."""
        return self.vacancies() > 0 and kept > len(self._errands) // self.crew.size()

    def send(self, task: Task, subjects: Sequence[Hashable], deliver: Callable[[Any, list[bool], int], None]) -> None:
        ticket, wire = next(self._tickets), Wire(self._examiner)
        overdue = time.monotonic() + _PATIENCE * (max(task.seconds, self.crew.seconds) + self.pace)
        self._errands[ticket] = errand = _Errand(subjects, task.premise, deliver, wire, overdue)
        self.away.update(dict.fromkeys(subjects, errand))
        self.crew.send(ticket, wire.pack(task))

    def collect(self, timeout: float = 0.0) -> bool:
        """Whether any task has come back, or been lost."""
        replies = self.crew.receive(timeout) if self._errands else []
        for ticket, data in replies:
            errand = self._errands.pop(ticket)
            wanted = [self.away.pop(subject, None) is not None for subject in errand.subjects]
            if data is not None:
                errand.deliver(errand.wire.unpack(data), wanted, len(data))
        return bool(replies)

    def is_coming(self, subject: Hashable) -> bool:
        errand = self.away.get(subject)
        return errand is not None and errand.premise == self._examiner.ledger.premise

    def wait_for(self, subject: Hashable) -> bool:
        """With nothing else to do. False if it is overdue."""
        if time.monotonic() >= self.away[subject].overdue:
            return False
        self.crew.hurry()
        self.collect(_NAP)
        return True

    def close(self) -> None:
        self._errands.clear()
        self.away.clear()
        self.crew.close()

    def do_here(self, subject: Hashable, work: Callable[[], _T]) -> _T:
        """What a worker may still send for the subject is not wanted."""
        self.away.pop(subject, None)
        started, result = time.monotonic(), work()
        self.pace = max(time.monotonic() - started, 0.9 * self.pace)
        return result
