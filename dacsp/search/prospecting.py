"""Finding the witnesses that widen the inner bounds of a continuum's cluster most."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contractors import budget
from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Mask, empty, hull, hull_along, widths
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network
from dacsp.analysis.assembly import analysis_of
from dacsp.search.branch import Branch
from dacsp.search.doubts import Doubt
from dacsp.search.gauge import Gauge, Spread
from dacsp.search.sharing import first_of
from dacsp.search.witnesses import candidates, extreme_guess, prove_witness, witness_in_family

_MARGIN = 0.8  # of the gap, since it is measured at finitely many instants
_MOST_ATTEMPTS = 24  # for one cluster in one round
_LEAST_GAIN = 0.25  # of the allowance, for an attempt to be made
_MOST_PLANNED = 12  # attempts that are chosen together, so that workers can share them


@dataclass(frozen=True, eq=False)
class Leaf:
    branch: Branch
    outer: Boxes  # of the gauge's values
    promise: Boxes  # the values that are expected at places not tried yet
    lines: Floats | None = None  # the middle of each value's form; None if polynomial models show the way instead

    @property
    def sampler(self) -> Sampler:
        """Building a linear system narrows the readings, so a leaf with any gives out copies."""
        domain = self.branch.domain
        return Sampler(analysis_of(domain).network, domain.copy()) if len(domain.readings) else self._sampler

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(analysis_of(self.branch.domain).network, self.branch.domain)

    def __reduce__(self) -> tuple[object, ...]:
        return Leaf, (self.branch, self.outer, self.promise, self.lines)

    def withdraw(self, value: int, side: int, vertex: Floats | None) -> None:
        """The promises that an attempt has stood for."""
        self.promise[value, side] = -np.inf if side else np.inf
        if self.lines is not None and vertex is not None:
            reached, slack = self.lines[:, 0] + self.lines[:, 1:] @ vertex, 1e-6 * widths(self.outer)
            self.promise[self.promise[:, 0] >= reached - slack, 0] = np.inf
            self.promise[self.promise[:, 1] <= reached + slack, 1] = -np.inf


@dataclass(frozen=True, eq=False)
class Witness:
    domain: Domain
    values: Boxes
    place: Floats | None  # its unknowns, if it is as thin as can be


@dataclass(frozen=True, eq=False)
class Group:
    leaves: list[Leaf]
    witnesses: list[Witness]
    doubts: list[Doubt]

    def spread(self) -> Spread:
        outer = hull_along(np.array([leaf.outer for leaf in self.leaves]))
        return Spread.of(outer, [witness.values for witness in self.witnesses])


@dataclass(frozen=True, eq=False)
class Prospector:
    gauge: Gauge
    tol: float
    gap: float

    def allowance(self, sizes: Floats) -> Floats:
        """The excess that each value may have, from their widths."""
        return _MARGIN * self.gap * self.gauge.largest(sizes) + self.tol

    def add_witnesses(self, group: Group) -> Spread:
        """Those that promise most, until the gap is reached or no place is promising."""
        spread, attempts = group.spread(), 0
        promises, scale = np.array([leaf.promise for leaf in group.leaves]), self.allowance(widths(spread.outer))
        plan: deque[_Attempt] = deque()
        while attempts < _MOST_ATTEMPTS and not budget.is_spent():
            is_failing = ~(spread.excess <= self.allowance(spread.inner_widths)) | (not group.witnesses)
            while plan and not plan[0].is_worthwhile(spread, scale, is_failing):
                plan.popleft()
            plan = plan or self._plan(group, spread, promises, scale, is_failing, _MOST_ATTEMPTS - attempts)
            if not plan:
                break
            (witness, vertex), tried = first_of(list(plan)), plan.popleft()
            leaf, value, side = tried.leaf, tried.value, tried.side
            leaf.withdraw(value, side, vertex)
            if witness is not None:
                group.witnesses.append(witness)
                spread = spread.joined(witness.values) if len(group.witnesses) > 1 else group.spread()
            # Models lead straight to each extreme, so attempts that get there are not counted.
            is_reached = witness is not None and spread.beyond(leaf.outer)[value, side] <= scale[value] / 2
            attempts += leaf.lines is not None or not is_reached
            if leaf.lines is None and not is_reached:
                leaf.promise[:] = empty()
            promises[tried.index] = leaf.promise
        return spread

    def _plan(
        self, group: Group, spread: Spread, promises: Boxes, scale: Floats, is_failing: Mask, most: int
    ) -> deque[_Attempt]:
        """The best attempt, then the best if that one keeps all promises of its leaf, and so on."""
        plan: deque[_Attempt] = deque()
        places = [witness.place for witness in group.witnesses if witness.place is not None]
        for _ in range(min(most, _MOST_PLANNED, len(promises), len(group.witnesses) + 1) * is_failing.any()):
            gains = spread.beyond(promises) / scale[:, None]
            gains[np.isnan(gains)] = -np.inf
            gains[:, ~is_failing] = 0
            index, value, side = map(int, np.unravel_index(gains.argmax(), gains.shape))
            if gains[index, value, side] <= (_LEAST_GAIN if group.witnesses else -1e300):
                break
            plan.append(_Attempt(self, group.leaves[index], index, value, side, places))
            spread = Spread(spread.outer, hull(spread.inner, promises[index]))
        return plan


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A job: to look for a witness in a leaf, where one value is least (side 0) or greatest."""

    prospector: Prospector
    leaf: Leaf
    index: int  # of the leaf in its group
    value: int
    side: int
    places: list[Floats]  # of the thin witnesses that there are

    def is_worthwhile(self, spread: Spread, scale: Floats, is_failing: Mask) -> bool:
        gain = spread.beyond(self.leaf.promise)[self.value, self.side] / scale[self.value]
        return bool(is_failing[self.value] and gain > _LEAST_GAIN)

    def __call__(self) -> tuple[Witness | None, Floats | None]:
        """Also gives the vertex of the leaf's chart that it aimed at, if any."""
        sampler, lines, gauge, value = self.leaf.sampler, self.leaf.lines, self.prospector.gauge, self.value
        if lines is None and sampler.family and (model := gauge.model(sampler.family, value)) is not None:
            is_over, witness = self._try(sampler, [extreme_guess(sampler, model, self.side)])
            if is_over:
                return witness, None

        def slopes(of: Sampler) -> Floats:
            own = lines[value] if of is sampler and lines is not None else centres(gauge.form(of, value))
            result: Floats = own[1:] * (2 * self.side - 1)
            return result

        vertex, guesses = candidates(sampler, slopes, self.prospector.gap)
        return self._try(sampler, guesses)[1], vertex

    def _try(self, sampler: Sampler, guesses: list[Floats]) -> tuple[bool, Witness | None]:
        """Whether a guess gives a witness, or is at one already; and the new one."""
        network = sampler.network
        # The nodes count too: beside a layer, solutions that differ have starts that no double tells apart.
        box = _unknowns(network, sampler.domain)
        places = np.array([place for place in self.places if len(place) == len(box)]).reshape(-1, len(box))
        for guess in guesses:
            if (np.abs(places - guess) <= 1e-6 * widths(box)).all(axis=1).any():
                return True, None
            domain, place = witness_in_family(sampler, guess), None
            if domain is None and (domain := prove_witness(sampler, guess)) is not None:
                place = centres(_unknowns(network, domain))
            if domain is not None:
                return True, Witness(domain, self.prospector.gauge.read(Sampler(network, domain)).boxes, place)
        return False, None


def _unknowns(network: Network, domain: Domain) -> Boxes:
    return network.unknowns(domain, domain.shooting.nodes if domain.shooting else ())
