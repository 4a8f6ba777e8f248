"""Dealing out the branches that the loop will need next, and keeping what comes back until it does.

An outcome hangs on its branch, and is used only under the premise that it was computed with. Then it is what the loop
would have computed itself. A branch stays where it is until the loop takes it, so a task that is lost loses nothing.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from contractors import budget
from dacsp.parallel.tasks import Crew, Reply, Task, foresee, likely_halves
from dacsp.parallel.wire import Wire
from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner

_MOST_ROOTS, _SPARE = 64, 12  # branches in one task; those that this process keeps for itself
_MOST_AHEAD = 20_000  # outcomes
_THRIFT = 10  # work takes at least this many times as long as finding it
_PATIENCE = 12  # times the usual length of a task
_LENGTH, _LONGEST = 0.1, 6  # of a task: as a share of the time so far, and as a multiple of the crew's least
_NAP = 0.02  # seconds


@dataclass(frozen=True, eq=False)
class _Errand:
    roots: Sequence[Branch]
    premise: Any
    wire: Wire
    overdue: float  # the time from which this process does the work rather than wait for it


class Lookahead:
    def __init__(self, examiner: Examiner, crew: Crew, most_bytes: float) -> None:
        self._examiner, self._ledger, self._crew, self._most_bytes = examiner, examiner.ledger, crew, most_bytes
        self._errands: dict[int, _Errand] = {}  # by their tickets
        self._away: dict[Branch, _Errand] = {}
        self._open: deque[Branch] = deque()  # those that were next when it last looked
        self._tickets, self._roots, self._most_ahead = itertools.count(), 2, _MOST_AHEAD
        self._next_look = self._pace = 0.0  # the second is about the time of one branch
        self._started = time.monotonic()
        self.delegated = 0  # outcomes that have come from workers

    def examine(self, stack: list[Branch]) -> Examined | None:
        """Of the last branch. While a worker has that, this process examines others."""
        branch, timeout = stack[-1], 0.0
        while not budget.is_spent():
            has_news, timeout = self._collect(timeout), 0.0
            outcome = self._outcome(branch)
            if (has_news or outcome is None) and self._crew.vacancies():
                self._deal(stack)
            if isinstance(outcome, Exception):
                raise outcome
            if outcome is not None:
                own = outcome.branch
                own.parent, own.born, own.limit = branch.parent, branch.born, branch.limit
                return outcome
            if (errand := self._away.get(branch)) is None or errand.premise != self._ledger.premise:
                break
            if (other := self._spare(stack)) is not None:
                premise, started = self._ledger.premise, time.monotonic()
                if (foreseen := foresee(self._examiner, other)) is not None:
                    other.ahead = premise, foreseen
                self._time(started)
            elif time.monotonic() < errand.overdue:
                timeout = _NAP if time.monotonic() >= self._next_look else min(self._next_look - time.monotonic(), _NAP)
            else:
                break
        self._away.pop(branch, None)
        self._open.clear()
        branch.ahead, started = None, time.monotonic()
        examined = self._examiner.examine(branch)
        self._time(started)
        return examined

    def close(self) -> None:
        self._crew.close()

    def _time(self, started: float) -> None:
        self._pace = max(time.monotonic() - started, 0.9 * self._pace)

    def _outcome(self, branch: Branch) -> Examined | Exception | None:
        return branch.ahead[1] if branch.ahead is not None and branch.ahead[0] == self._ledger.premise else None

    def _collect(self, timeout: float) -> bool:
        replies = self._crew.receive(max(timeout, 0)) if self._errands else []
        for ticket, data in replies:
            errand = self._errands.pop(ticket)
            # A root that is no longer away has been examined here in the meantime.
            wanted = [root if self._away.pop(root, None) else None for root in errand.roots]
            if data is not None:
                self._attach(errand.wire.unpack(data), wanted, errand.premise, len(data))
        return bool(replies)

    def _attach(self, reply: Reply, branches: list[Branch | None], premise: Any, size: int) -> None:
        roots = len(branches)
        for number, outcome in reply:
            if (branch := branches[number]) is not None:
                branch.ahead = premise, outcome
            if isinstance(outcome, Examined):
                branches += outcome.branch.halves
        untouched = roots - sum(number < roots for number, _ in reply)
        self._roots = max(roots - untouched // 2, 1) if untouched else min(max(self._roots, 2 * roots), _MOST_ROOTS)
        self._most_ahead = int(min(_MOST_AHEAD, self._most_bytes * max(len(reply), 1) / size))
        self.delegated += len(reply)

    def _deal(self, stack: list[Branch]) -> None:
        """Tasks grow with the search. With few branches to share they are short, so that their halves come back."""
        vacancies = self._crew.vacancies()
        if not self._look(stack, vacancies * self._roots + _SPARE):
            return
        least = self._crew.seconds
        usual = min(max(_LENGTH * (time.monotonic() - self._started), least), _LONGEST * least)
        seconds = usual if len(self._open) > vacancies else least / 2
        while vacancies and self._open:
            count = max(min(self._roots, len(self._open) // (vacancies + 1)), 1)
            self._send([self._open.popleft() for _ in range(count)], seconds)
            vacancies -= 1

    def _send(self, roots: list[Branch], seconds: float) -> None:
        ticket, wire, premise = next(self._tickets), Wire(self._examiner), self._ledger.premise
        task = Task([replace(root, ahead=None) for root in roots], premise, seconds, budget.seconds_left())
        data, patience = wire.pack(task), _PATIENCE * (max(seconds, self._crew.seconds) + self._pace)
        self._errands[ticket] = errand = _Errand(roots, premise, wire, time.monotonic() + patience)
        self._away.update(dict.fromkeys(roots, errand))
        self._crew.send(ticket, data)

    def _spare(self, stack: list[Branch]) -> Branch | None:
        if not self._open:
            self._look(stack, _SPARE)
        return self._open.popleft() if self._open else None

    def _look(self, stack: list[Branch], count: int) -> bool:
        """Find so many open branches, unless it has just done so."""
        if (started := time.monotonic()) < self._next_look:
            return False
        self._open = deque(itertools.islice(self._unexamined(stack), count))
        self._next_look = started + min(_THRIFT * (time.monotonic() - started), 1)
        return True

    def _unexamined(self, stack: list[Branch]) -> Iterator[Branch]:
        """Those that nobody has taken, in the order in which the loop is likely to need them."""
        sources = itertools.chain(
            ((-math.inf, [branch]) for branch in reversed(stack)),
            ((leaf.rank, leaf.halves) for leaf in self._ledger.waiting()),
        )
        heap: list[tuple[float, int, Branch]] = []
        source, order = next(sources, None), itertools.count(0, -1)
        for _ in range(self._most_ahead + len(self._away) + 2 * _MOST_ROOTS):
            if source is not None and (not heap or source[0] < heap[0][0]):
                (rank, halves), source = source, next(sources, None)
            elif not heap:
                return
            elif isinstance(outcome := self._outcome(branch := heapq.heappop(heap)[-1]), Examined):
                rank, halves = outcome.branch.rank, likely_halves(outcome.branch)
            else:
                if outcome is None and branch not in self._away and branch is not stack[-1]:
                    yield branch
                continue
            for half in reversed(halves):
                heapq.heappush(heap, (rank, next(order), half))
