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
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from contractors import budget
from dacsp.parallel.errands import Errands
from dacsp.parallel.tasks import Reply, Task, foresee, likely_halves
from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner

_MOST_ROOTS, _LEAST_SPARE = 64, 8  # branches in one task; those that this process finds for itself at a time
_MOST_AHEAD = 20_000  # outcomes
_THRIFT = 10  # work takes at least this many times as long as finding it
_LENGTH, _LONGEST = 0.1, 6  # of a task: as a share of the time so far, and as a multiple of the crew's least


class Lookahead:
    def __init__(self, examiner: Examiner, errands: Errands, most_bytes: float) -> None:
        self._examiner, self._ledger, self._errands, self._most_bytes = examiner, examiner.ledger, errands, most_bytes
        self._open: deque[Branch] = deque()  # those that were next when it last looked
        self._roots, self._most_ahead = 2, _MOST_AHEAD
        self._started, self._next_look = time.monotonic(), 0.0
        self.delegated = 0  # outcomes that have come from workers

    def examine(self, stack: list[Branch]) -> Examined | None:
        """Of the last branch. While a worker has that, this process examines others."""
        branch, errands = stack[-1], self._errands
        while not budget.is_spent():
            errands.collect()
            self._deal(stack)
            if isinstance(outcome := self._outcome(branch), Exception):
                raise outcome
            if outcome is not None:
                own = outcome.branch
                own.parent, own.born, own.limit = branch.parent, branch.born, branch.limit
                return outcome
            if not errands.is_coming(branch):
                break
            if self._open or self._look(stack, 0):
                other = self._open.popleft()
                if (foreseen := errands.do_here(other, partial(foresee, self._examiner, other))) is not None:
                    other.ahead = self._ledger.premise, foreseen
            elif not errands.wait_for(branch):
                break
        self._open.clear()
        branch.ahead = None
        return errands.do_here(branch, partial(self._examiner.examine, branch))

    def _outcome(self, branch: Branch) -> Examined | Exception | None:
        return branch.ahead[1] if branch.ahead is not None and branch.ahead[0] == self._ledger.premise else None

    def _deal(self, stack: list[Branch]) -> None:
        """Tasks grow with the search. With few branches to share they are short, so that their halves come back."""
        errands, crew = self._errands, self._errands.crew
        if not (vacancies := errands.vacancies()) or time.monotonic() < self._next_look:
            return
        self._look(stack, vacancies * self._roots)
        usual = min(max(_LENGTH * (time.monotonic() - self._started), crew.seconds), _LONGEST * crew.seconds)
        seconds, premise = usual if len(self._open) > vacancies else crew.seconds / 2, self._ledger.premise
        is_own = stack[-1] not in errands.away and self._outcome(stack[-1]) is None
        while vacancies and self._open and errands.may_send(len(self._open) - 1 + is_own):
            count = max(min(self._roots, len(self._open) // (vacancies + 1)), 1)
            roots, vacancies = [self._open.popleft() for _ in range(count)], vacancies - 1
            task = Task([replace(root, ahead=None) for root in roots], premise, seconds, budget.seconds_left())
            errands.send(task, roots, partial(self._attach, roots, premise))

    def _attach(self, roots: list[Branch], premise: Any, reply: Reply, wanted: list[bool], size: int) -> None:
        branches, count = list(roots), len(roots)
        for number, outcome in reply:
            if number >= count or wanted[number]:
                branches[number].ahead = premise, outcome
            if isinstance(outcome, Examined):
                branches += outcome.branch.halves
        untouched = count - sum(number < count for number, _ in reply)
        self._roots = max(count - untouched // 2, 1) if untouched else min(max(self._roots, 2 * count), _MOST_ROOTS)
        self._most_ahead = int(min(_MOST_AHEAD, self._most_bytes * max(len(reply), 1) / size))
        self.delegated += len(reply)

    def _look(self, stack: list[Branch], dealt: int) -> bool:
        """Whether it finds any open branch. After a look that finds too few, dealing rests for a while."""
        spare = int(self._errands.crew.seconds / max(self._errands.pace, 1e-3))
        started, count = time.monotonic(), dealt + max(spare, _LEAST_SPARE)
        self._open = deque(itertools.islice(self._unexamined(stack), count))
        self._next_look = started + min(_THRIFT * (time.monotonic() - started), 1) * (len(self._open) < count)
        return bool(self._open)

    def _unexamined(self, stack: list[Branch]) -> Iterator[Branch]:
        """Those that nobody has taken, in the order in which the loop is likely to need them."""
        sources = itertools.chain(
            ((-math.inf, [branch]) for branch in reversed(stack)),
            ((leaf.rank, leaf.halves) for leaf in self._ledger.waiting()),
        )
        heap: list[tuple[float, int, Branch]] = []
        source, order = next(sources, None), itertools.count(0, -1)
        for _ in range(self._most_ahead + len(self._errands.away) + 2 * _MOST_ROOTS):
            if source is not None and (not heap or source[0] < heap[0][0]):
                (rank, halves), source = source, next(sources, None)
            elif not heap:
                return
            elif isinstance(outcome := self._outcome(branch := heapq.heappop(heap)[-1]), Examined):
                rank, halves = outcome.branch.rank, likely_halves(outcome.branch)
            else:
                if outcome is None and branch not in self._errands.away and branch is not stack[-1]:
                    yield branch
                continue
            for half in reversed(halves):
                heapq.heappush(heap, (rank, next(order), half))
