"""Integrating a box of starts in model arithmetic, at an order that is worth its cost."""

import math
from dataclasses import replace

import numpy as np

from contractors import budget
from contractors._kernel import Basis, Space
from contractors.arithmetic.boxes import Boxes, Floats, is_bounded
from contractors.domains.domain import Domain
from contractors.models.family import Family, Precision
from contractors.models.spaces import MOST_FAMILY_BYTES, MOST_VARIABLES, Modelling, space_of
from contractors.models.starts import Starts, Ties
from contractors.relations.network import Network

_USUAL_PAIRS, _USUAL_ORDER = 3500, 16  # the first order is the highest whose products are no longer than this
_FINEST = 1e-15
_GIVE_UP = 0.5  # of a state's spread, as a remainder


class Modeller:
    """A remainder is fine if it is within a third of the gap times the state's spread, or within a quarter of `tol`."""

    def __init__(self, network: Network, modelling: Modelling) -> None:
        self._network, self._modelling, self._ties = network, modelling, Ties.of(network)
        self._floor, self._share = modelling.tol / 4, min(max(modelling.gap, 1e-12), 0.1) / 3

    def looseness(self, excess: Floats, spreads: Floats) -> float:
        """By what factor some state is too wide. It is fine up to 1."""
        return float(np.fmin(excess / (self._share * spreads + self._floor + 1e-300), np.inf).max(initial=0))

    def family_looseness(self, family: Family) -> float:
        """A cut leaf is bounded through its linear terms, so remainders far below the other terms do no harm there."""
        if not family.is_complete:
            return math.inf
        spreads, curved = (family.sizes[:, first:].sum(axis=1) for first in (1, 1 + family.space.variables))
        if self._network.is_two_sided or self._network.paths:
            spreads = spreads + 0.3 * curved / self._share
        return self.looseness(np.max([pipe.remainders() for pipe in family.pipes], axis=0), spreads)

    def model(self, domain: Domain, earlier: Family | None) -> Family | None:
        """`earlier` is that of a wider box. None if the starts cannot be modelled."""
        box = self._network.unknowns(domain)
        if not is_bounded(box).all():
            return None
        starts = Starts(self._network, self._ties, box)
        variables = len(starts.frame.columns)
        if not 0 < variables <= MOST_VARIABLES:
            return None
        basis = self._modelling.basis_for(variables)
        family = self._integrate(domain, starts, basis, self._first_precision(variables, basis, earlier))
        while family is not None and self._modelling.order is None and (finer := self._finer(family, basis)):
            better = self._integrate(domain, starts, basis, finer)
            if better is None or not self.family_looseness(better) < self.family_looseness(family):
                break
            is_worn_out = self.family_looseness(better) > self.family_looseness(family) / 2
            family = better
            if is_worn_out:
                break
        return family

    def _first_precision(self, variables: int, basis: Basis, earlier: Family | None) -> Precision:
        order = self._modelling.order
        if order is None:
            usual = (q for q in range(_USUAL_ORDER, 2, -1) if Space.count_pairs(variables, q, basis) <= _USUAL_PAIRS)
            order = next(usual, 2)
        tolerance = 1e-4 * self._share
        if earlier is not None and not self._network.is_two_sided:
            # The flow may have magnified the errors of its steps, which a smaller box does not cure.
            tolerance = earlier.precision.tolerance / (1 if earlier.is_short_of_order else 100)
        return Precision(order, max(tolerance, 1e-9 * self._share, _FINEST), self._share / 100)

    def _finer(self, family: Family, basis: Basis) -> Precision | None:
        """A finer tolerance, or a higher order if that promises more for its cost than bisection.

        Halving all d variables costs 2^d and gains 2^(order + 1). An order gains as much as the earlier ones did.
        """
        looseness, precision, variables = self.family_looseness(family), family.precision, family.space.variables
        if not 1 < looseness < 1 / self._share or budget.is_spent():
            return None
        order, tolerance = precision.order, max(precision.tolerance / looseness / 10, _FINEST)
        if not family.is_short_of_order:
            return replace(precision, tolerance=tolerance) if tolerance < precision.tolerance else None
        gain = -math.log(looseness * self._share) / order
        higher = space_of(variables, order + min(math.ceil(math.log(2 * looseness) / gain), 2), basis).order
        cost = math.log(Space.count_pairs(variables, higher, basis) / Space.count_pairs(variables, order, basis))
        if higher == order or gain * (higher - order) / cost < (order + 1) / variables:
            return None
        return replace(precision, order=higher, tolerance=tolerance)

    def _integrate(self, domain: Domain, starts: Starts, basis: Basis, precision: Precision) -> Family | None:
        network, frame = self._network, starts.frame
        space = space_of(len(frame.columns), precision.order, basis)
        models, origin = starts.models(space), network.anchor.label
        spans: list[tuple[Boxes, bool]] = [
            (np.array([domain.instant(origin), domain.instant(end)]), end > 0)
            for end in (network.special_gates - 1, 0)
            if end != origin
        ]
        ((tape, _, _),) = network.field.stages(*spans[0])
        has_ellipsoid = self._modelling.remainder != "interval"
        # What is stored must also serve the much smaller boxes that constraints leave.
        resolution = precision.resolution / (30 if network.is_two_sided or network.paths else 1)
        try:
            pipes = tuple(
                space.integrate(
                    tape, models, span, forward, has_ellipsoid, precision.tolerance, 1e-3 * self._floor, resolution,
                    _GIVE_UP if space.order else math.inf, MOST_FAMILY_BYTES / len(spans), budget.is_spent,
                )
                for span, forward in spans
            )  # fmt: skip
        except MemoryError:
            lower = replace(precision, order=space.order - 1)
            return self._integrate(domain, starts, basis, lower) if lower.order > 0 else None
        whole = np.array([np.zeros(space.variables), np.ones(space.variables)])
        precision = replace(precision, order=space.order)
        models = space.restrict(models, whole)
        return Family(space.powers, frame, starts.box, starts.tied, models, pipes, self._modelling, precision, whole)
