"""Finding the witnesses that widen the inner bounds of a continuum's cluster most."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contractors import budget
from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, empty, hull_along, widths
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from dacsp.analysis.assembly import analysis_of
from dacsp.search.branch import Branch
from dacsp.search.doubts import Doubt
from dacsp.search.gauge import Gauge, Spread
from dacsp.search.witnesses import candidates, extreme_guess, prove_witness, witness_in_family

_MARGIN = 0.8  # of the gap, since it is measured at finitely many instants
_MOST_ATTEMPTS = 24  # for one cluster in one round


@dataclass(frozen=True, eq=False)
class Leaf:
    branch: Branch
    outer: Boxes  # of the gauge's values
    promise: Boxes  # the values that are expected at places not tried yet
    lines: Floats | None = None  # the middle of each value's form; None if polynomial models show the way instead

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(analysis_of(self.branch.domain).network, self.branch.domain)


@dataclass(frozen=True, eq=False)
class Witness:
    domain: Domain
    values: Boxes
    place: Floats | None  # its free starts, if it is as thin as can be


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
        while attempts < _MOST_ATTEMPTS:
            is_failing = ~(spread.excess <= self.allowance(spread.inner_widths))
            if budget.is_spent() or (group.witnesses and not is_failing.any()):
                break
            gains = spread.beyond(promises) / scale[:, None]
            gains[np.isnan(gains)] = -np.inf
            if group.witnesses:
                gains[:, ~is_failing] = 0
            index, value, side = map(int, np.unravel_index(gains.argmax(), gains.shape))
            if gains[index, value, side] <= (0.25 if group.witnesses else -1e300):
                break
            leaf = group.leaves[index]
            if (witness := self._attempt(leaf, value, side, group.witnesses)) is not None:
                group.witnesses.append(witness)
                spread = spread.joined(witness.values) if len(group.witnesses) > 1 else group.spread()
            # Models lead straight to each extreme, so attempts that get there are not counted.
            is_reached = witness is not None and spread.beyond(leaf.outer)[value, side] <= scale[value] / 2
            attempts += leaf.lines is not None or not is_reached
            if leaf.lines is None and not is_reached:
                leaf.promise[:] = empty()
            promises[index] = leaf.promise
        return spread

    def _attempt(self, leaf: Leaf, value: int, side: int, known: list[Witness]) -> Witness | None:
        """Look for a witness in a leaf, where one value is least (side 0) or greatest."""
        sampler, network = leaf.sampler, leaf.sampler.network
        box = network.unknowns(leaf.branch.domain)
        places = np.array([witness.place for witness in known if witness.place is not None]).reshape(-1, len(box))
        for guess in self._guesses(leaf, sampler, value, side):
            if (np.abs(places - guess[: len(box)]) <= 1e-6 * widths(box)).all(axis=1).any():
                break
            domain, place = witness_in_family(sampler, guess), None
            if domain is None and (domain := prove_witness(sampler, guess)) is not None:
                place = centres(network.unknowns(domain))
            if domain is not None:
                return Witness(domain, self.gauge.read(Sampler(network, domain)).boxes, place)
        return None

    def _guesses(self, leaf: Leaf, sampler: Sampler, value: int, side: int) -> Iterator[Floats]:
        """It also withdraws the promises that these guesses stand for."""
        leaf.promise[value, side] = -np.inf if side else np.inf
        lines = leaf.lines
        if lines is None and sampler.family and (model := self.gauge.model(sampler.family, value)) is not None:
            yield extreme_guess(sampler, model, side)

        def slopes(of: Sampler) -> Floats:
            own = lines[value] if of is sampler and lines is not None else centres(self.gauge.form(of, value))
            result: Floats = own[1:] * (2 * side - 1)
            return result

        vertex, guesses = candidates(sampler, slopes, self.gap)
        if lines is not None:
            reached, slack = lines[:, 0] + lines[:, 1:] @ vertex, 1e-6 * widths(leaf.outer)
            leaf.promise[leaf.promise[:, 0] >= reached - slack, 0] = np.inf
            leaf.promise[leaf.promise[:, 1] <= reached + slack, 1] = -np.inf
        yield from guesses
