"""Propagation to a fixpoint."""

import time
from dataclasses import dataclass

from contractors import budget
from contractors._kernel import gain, has_shrunk
from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.tally import Tally, tallies
from contractors.domains.domain import Domain

_MOST_CALLS = 40  # of each contractor; a bound can creep towards zero for a thousand halvings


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
        calls, index = [0] * len(contractors), -1
        while (index := index + 1) < len(contractors) and not domain.is_empty:
            contractor, before = contractors[index], seen[index]
            if calls[index] >= _MOST_CALLS or contractor.is_idle(domain):
                continue
            now = contractor.reads(domain)
            if not (
                before is None
                or contractor.is_due(domain)
                or (has_shrunk(before, now, self.ratio) and not contractor.is_done(domain))
            ):
                continue
            if budget.is_spent():
                return
            started = time.perf_counter()
            contractor.contract(domain)
            after = seen[index] = now if domain.is_empty else contractor.reads(domain)
            if counts is not None and type(contractor) is not Propagation:
                tally = counts.get(name := contractor.name) or counts.setdefault(name, Tally())
                tally.calls, tally.seconds = tally.calls + 1, tally.seconds + time.perf_counter() - started
                tally.gain += 1 if domain.is_empty else gain(now, after) if now.shape == after.shape else 0
            calls[index] += 1
            if index + 1 == len(contractors) or not contractors[index + 1].is_due(domain):
                index = -1
