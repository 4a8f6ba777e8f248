"""Shaving: try another contractor on parts of each free start, and keep what it leaves."""

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors.arithmetic.boxes import Boxes, hull_along, relative_widths
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.hc4 import RATIO
from contractors.domains.domain import Domain
from contractors.relations.conditions import Conditions
from contractors.relations.network import Network

_THINNEST = 1e-6  # a narrower interval is better left to Newton


@dataclass(frozen=True)
class ThreeB(Contractor):
    """Refute ever larger strips at both ends of an interval. What is removed has been shown to hold no solution."""

    network: Network
    inner: Contractor
    shares: tuple[float, ...] = (0.02, 0.08, 0.2, 0.4)

    def contract(self, domain: Domain) -> None:
        for start in _wide(self.reads(domain)):
            for is_lower in (True, False):
                if not domain.is_empty and not budget.is_spent():
                    self._shave(domain, start, is_lower)

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain)

    def _shave(self, domain: Domain, start: int, is_lower: bool) -> None:
        for share in self.shares:
            lo, hi = self.network.unknowns(domain)[start]
            cut = min(max(lo + (share if is_lower else 1 - share) * (hi - lo), lo), hi)
            strip, rest = ((lo, cut), (cut, hi)) if is_lower else ((cut, hi), (lo, cut))
            part = domain.copy()
            self.network.narrow_unknown(part, start, *strip)
            if not part.is_empty:
                self.inner.contract(part)
            if not part.is_empty:
                return
            self.network.narrow_unknown(domain, start, *rest)


@dataclass(frozen=True)
class CID(Contractor):
    """HC4 on each of a few parts of a real. Every solution is in one of them, and so in the hull of what is left."""

    conditions: Conditions
    parts: int = 4

    def contract(self, domain: Domain) -> None:
        conditions = self.conditions
        box = conditions.box(domain)
        for real in _wide(domain.reals):
            if domain.is_empty or budget.is_spent():
                break
            (lo, hi), parts = box[real].tolist(), box[None].repeat(self.parts, 0)
            cuts = sorted(min(max(lo + (hi - lo) * (k / self.parts), lo), hi) for k in range(1, self.parts))
            parts[1:, real, 0] = parts[:-1, real, 1] = cuts
            domain.narrow(box, hull_along(parts[conditions.tape.hc4_each(parts, conditions.ranges.outer, RATIO)]))
        conditions.store(domain, box)

    def reads(self, domain: Domain) -> Boxes:
        return domain.reals.copy()


def _wide(box: Boxes) -> list[int]:
    return [index for index, width in enumerate(relative_widths(box).tolist()) if _THINNEST < width < np.inf]
