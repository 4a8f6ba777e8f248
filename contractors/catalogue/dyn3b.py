"""Dyn3B: shaving at the widest gate."""

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors.arithmetic.boxes import relative_widths, widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain

_SHARES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.4)
_THINNEST, _LEAST_GAIN, _MOST_ROUNDS = 1e-9, 0.1, 50


@dataclass(frozen=True)
class Dyn3B(Contractor):
    """Refute ever larger strips at both ends of each state. What is removed has been shown to hold no solution."""

    inner: Contractor
    states: int

    def contract(self, domain: Domain) -> None:
        for _ in range(_MOST_ROUNDS):
            before = self._size(domain)
            sizes = widths(domain.tube.gates[domain.positions, : self.states])
            label = int(np.where(np.isfinite(sizes), sizes, 0).max(axis=1, initial=0).argmax())
            for state in range(self.states):
                self._shave(domain, label, state)
            if domain.is_empty or budget.is_spent() or not self._size(domain) < (1 - _LEAST_GAIN) * before:
                return

    def _size(self, domain: Domain) -> float:
        return float(widths(domain.tube.gates[:, : self.states]).sum())

    def _shave(self, domain: Domain, label: int, state: int) -> None:
        was_bisected, has_shaved = domain.bisected, False
        for is_lower in (True, False):
            for share in _SHARES:
                bounds = domain.gate(label)[state]
                if domain.is_empty or not _THINNEST < relative_widths(bounds) < np.inf or budget.is_spent():
                    break
                lo, hi = bounds.tolist()
                cut = min(max(lo + (share if is_lower else 1 - share) * (hi - lo), lo), hi)
                strip = domain.copy()
                strip.gate(label)[state, int(is_lower)], strip.bisected = cut, label
                self.inner.contract(strip)
                if not strip.is_empty:
                    break
                bounds[int(not is_lower)], has_shaved = cut, True
        if has_shaved:
            domain.bisected = label
            self.inner.contract(domain)
            domain.bisected = was_bisected
