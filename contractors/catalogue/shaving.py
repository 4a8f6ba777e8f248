"""Shaving: try another contractor on parts of each free start, and keep what it leaves."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from contractors import budget
from contractors.arithmetic.boxes import Boxes, hull, relative_widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.relations.network import Network

_THINNEST = 1e-6  # a narrower interval is better left to Newton


@dataclass(frozen=True)
class Shaving(Contractor):
    network: Network
    inner: Contractor

    @abstractmethod
    def shave(self, domain: Domain, start: int) -> None: ...

    def contract(self, domain: Domain) -> None:
        for start, width in enumerate(relative_widths(self.network.unknowns(domain))):
            if _THINNEST < width < np.inf and not domain.is_empty and not budget.is_spent():
                self.shave(domain, start)

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain)

    def attempt(self, domain: Domain, start: int, lo: float, hi: float) -> Domain:
        part = domain.copy()
        self.network.narrow_unknown(part, start, lo, hi)
        if not part.is_empty:
            self.inner.contract(part)
        return part


@dataclass(frozen=True)
class ThreeB(Shaving):
    """Refute ever larger strips at both ends of an interval. What is removed has been shown to hold no solution."""

    shares: tuple[float, ...] = (0.02, 0.08, 0.2, 0.4)

    def shave(self, domain: Domain, start: int) -> None:
        for is_lower in (True, False):
            for share in self.shares:
                lo, hi = self.network.unknowns(domain)[start]
                cut = min(max(lo + (share if is_lower else 1 - share) * (hi - lo), lo), hi)
                strip, rest = ((lo, cut), (cut, hi)) if is_lower else ((cut, hi), (lo, cut))
                if not self.attempt(domain, start, *strip).is_empty:
                    break
                self.network.narrow_unknown(domain, start, *rest)


@dataclass(frozen=True)
class CID(Shaving):
    """Contract each of a few parts of an interval. Every solution is in one of them, and so in the hull of all."""

    parts: int = 4

    def shave(self, domain: Domain, start: int) -> None:
        lo, hi = self.network.unknowns(domain)[start]
        cuts = [lo, *np.sort(np.linspace(lo, hi, self.parts + 1)[1:-1]).clip(lo, hi), hi]
        parts = [part for a, b in pairwise(cuts) if not (part := self.attempt(domain, start, a, b)).is_empty]
        if not parts:
            domain.is_empty = True
            return
        # A part may have gained gates, and lost others. The special ones are in all.
        labels = self.network.special_gates
        reals, gates = parts[0].reals, parts[0].tube.gates[parts[0].positions[:labels]]
        for part in parts[1:]:
            reals, gates = hull(reals, part.reals), hull(gates, part.tube.gates[part.positions[:labels]])
        domain.narrow(domain.reals, reals)
        domain.narrow_cells(2 * domain.positions[:labels], gates)
