"""Dealing out the jobs that a ledger will ask for next."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from contractors import budget
from dacsp.parallel.errands import Errands
from dacsp.parallel.tasks import Task, attempt
from dacsp.search.ledger import AnyLedger
from dacsp.search.sharing import Job


class Jobs:
    def __init__(self, ledger: AnyLedger, errands: Errands) -> None:
        self._ledger, self._errands = ledger, errands
        self._done: dict[Job[Any], Any] = {}  # results, and errors

    def first_of(self, jobs: Sequence[Job[Any]]) -> Any:
        """While a worker has the first, this process does others."""
        errands, first = self._errands, jobs[0]
        self._done = {job: self._done[job] for job in jobs if job in self._done}
        while not budget.is_spent():
            errands.collect()
            untaken = [job for job in jobs[1:] if job not in self._done and job not in errands.away]
            is_own = first not in self._done and first not in errands.away
            while untaken and errands.may_send(len(untaken) - 1 + is_own):
                task = Task(job := untaken.pop(0), self._ledger.premise, 0, budget.seconds_left())
                errands.send(task, [job], partial(self._deliver, job))
            if first in self._done:
                if isinstance(result := self._done.pop(first), Exception):
                    raise result
                return result
            if not errands.is_coming(first):
                break
            if untaken:
                self._done[untaken[0]] = errands.do_here(untaken[0], partial(attempt, untaken[0]))
            elif not errands.wait_for(first):
                break
        return errands.do_here(first, first)

    def _deliver(self, job: Job[Any], result: Any, wanted: list[bool], size: int) -> None:
        if wanted[0]:
            self._done[job] = result
