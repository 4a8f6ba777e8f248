"""Propagation to a fixpoint."""

import time
from dataclasses import dataclass

from contractors import budget
from contractors._kernel import gain
from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.tally import Tally, tallies
from contractors.domains.domain import Domain

_MOST_CALLS = 40  # of each contractor; a bound can creep towards zero for a thousand halvings
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Propagation(Contractor):
    """Call each contractor, and call it again when something that it reads has lost `ratio` of its width.

    Of those that are woken, the earliest in the list goes first, so cheap ones belong at the front. But one that the
    call of its predecessor has made due follows it at once.
    """

    contractors: tuple[Contractor, ...]
    ratio: float = 0.1

    def contract(self, domain: Domain) -> None:
        contractors, counts = self.contractors, tallies.get()
        seen: list[Boxes | None] = [None] * len(contractors)
        calls, index = [0] * len(contractors), 0
        while index < len(contractors) and not domain.is_empty:
            contractor, before = contractors[index], seen[index]
            index += 1
            if calls[index - 1] >= _MOST_CALLS:
                continue
            now = contractor.reads(domain)
            is_idle = before is not None and not contractor.is_due(domain)
            if is_idle and (not self._has_shrunk(before, now) or contractor.is_done(domain)):
                continue
            if budget.is_spent():
                return
            started = time.perf_counter()
            contractor.contract(domain)
            after = seen[index - 1] = now if domain.is_empty else contractor.reads(domain)
            if counts is not None and not isinstance(contractor, Propagation):
                tally = counts.setdefault(contractor.name, Tally())
                tally.calls, tally.seconds = tally.calls + 1, tally.seconds + time.perf_counter() - started
                tally.gain += 1 if domain.is_empty else gain(now, after) if now.shape == after.shape else 0
            calls[index - 1] += 1
            if index == len(contractors) or not contractors[index].is_due(domain):
                index = 0

    def _has_shrunk(self, before: Boxes | None, after: Boxes) -> bool:
        if before is None or before.shape != after.shape:
            return True
        # A value that tends to zero can shrink for ever, long after it is negligible beside the others.
        size = min(max(-after.min(initial=0), after.max(initial=0)), 1)
        return gain(before, after, _NEGLIGIBLE * size) > self.ratio
