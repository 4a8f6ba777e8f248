"""Who examines the branches of one search: this process alone, and with workers once the search has proved long."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner
from dacsp.search.resources import Resources, cores
from dacsp.search.sharing import Job, sharer
from dacsp.search.statistics import Statistics

if TYPE_CHECKING:
    from dacsp.parallel.errands import Errands
    from dacsp.parallel.jobs import Jobs
    from dacsp.parallel.lookahead import Lookahead
    from dacsp.parallel.tasks import Crew

WARM_UP = 0.1  # seconds; starting a worker costs about a tenth of that
_SHARE_AHEAD = 0.25  # of the memory limit, for what has been computed ahead


class Dispatch:
    def __init__(self, examiner: Examiner, resources: Resources, statistics: Statistics) -> None:
        self._examiner, self._resources, self._statistics = examiner, resources, statistics
        self._errands: Errands | None = None
        self._lookahead: Lookahead | None = None
        self._jobs: Jobs | None = None
        self._due = time.monotonic() + WARM_UP
        if resources.client is not None:
            # The ledger is still empty, so it is small to send.
            self._hire(self._cluster())
        self._token = sharer.set(self._first_of)

    def examine(self, stack: list[Branch]) -> Examined | None:
        """Of the last branch. None after a stop."""
        if len(stack) > 1 and time.monotonic() >= self._due:
            self._hire(self._processes())
        return self._examiner.examine(stack[-1]) if self._lookahead is None else self._lookahead.examine(stack)

    def close(self) -> None:
        sharer.reset(self._token)
        if self._errands is not None and self._lookahead is not None:
            self._statistics.delegated += self._lookahead.delegated
            self._errands.close()

    def _first_of(self, jobs: Sequence[Job[Any]]) -> Any:
        if len(jobs) > 1 and time.monotonic() >= self._due:
            self._hire(self._processes())
        return jobs[0]() if self._jobs is None else self._jobs.first_of(jobs)

    def _hire(self, crew: Crew | None) -> None:
        self._due = math.inf
        if crew is not None:
            from dacsp.parallel.errands import Errands
            from dacsp.parallel.jobs import Jobs
            from dacsp.parallel.lookahead import Lookahead

            errands = self._errands = Errands(self._examiner, crew)
            self._lookahead = Lookahead(self._examiner, errands, _SHARE_AHEAD * self._resources.most_bytes)
            self._jobs = Jobs(self._examiner.ledger, errands)

    def _processes(self) -> Crew | None:
        """A user's contractor may keep a state or hold a connection, so it is copied only on request."""
        count = self._resources.workers or (1 if self._examiner.has_outside_code else cores())
        if count == 1 or not hasattr(os, "fork"):
            return None
        from dacsp.parallel.processes import Processes

        return Processes(self._examiner, count - 1)

    def _cluster(self) -> Crew | None:
        from dacsp.parallel.cluster import Cluster
        from dacsp.parallel.wire import pack_examiner

        try:
            return Cluster(self._resources.client, pack_examiner(self._examiner))
        except Exception as error:
            if not self._examiner.has_outside_code:
                raise
            warnings.warn(f"a contractor cannot be sent to the cluster, so the search runs here: {error}", stacklevel=2)
            return None
