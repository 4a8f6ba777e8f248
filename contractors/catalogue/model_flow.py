"""The flow contractor for whole families of trajectories."""

from __future__ import annotations

import math

import numpy as np

from contractors._kernel import Tape, centres
from contractors.arithmetic.boxes import Boxes, magnitudes, points, widths
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.flow import Flow
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import Shooting, adopt
from contractors.models.blame import blame
from contractors.models.family import Family
from contractors.models.modeller import Modeller
from contractors.models.spaces import Modelling
from contractors.relations.network import Network

_SAMPLES = 16  # instants of a leg at which it is judged
_PATIENCE, _LONGEST_REST = 4, 64  # fruitless models in a row, and then the most calls without any
_SAME_BOX = 0.6  # a part with no smaller radius would get much the same models again
_SPECK = 1e-3  # on a part with no larger radius, the mean value form is likely to be both tighter and cheaper


class ModelFlow(Contractor):
    """Leaves the domain with the cheapest legs that are tight enough.

    Those are the models of a wider box, then the mean value forms of `flow`, and then new models. If new models keep
    gaining nothing, they are tried more and more rarely.
    """

    def __init__(self, flow: Flow, modelling: Modelling) -> None:
        self._flow, self._network, self._is_forced = flow, flow.network, modelling.order is not None
        self._modeller = Modeller(flow.network, modelling)
        self._losses = self._rest = 0

    @staticmethod
    def applies_to(network: Network) -> bool:
        field = network.field
        return (
            field.states > 0 and len(network.anchor.free) > 0 and isinstance(field.tape, Tape) and not network.signals
        )

    def reads(self, domain: Domain) -> Boxes:
        return self._flow.reads(domain)

    def contract(self, domain: Domain) -> None:
        earlier, judge = domain.shooting, self._modeller.family_looseness
        kept = earlier.family.narrowed(self._network.unknowns(domain)) if earlier and earlier.family else None
        if earlier and kept and (kept.part[1].min() > _SAME_BOX or (kept.part[1].max() > _SPECK and judge(kept) <= 1)):
            self._flow.drop_spare_gates(domain)
            return self._attach(domain, kept, earlier, is_new=False)
        self._flow.contract(domain)
        plain = domain.shooting
        if domain.is_empty or plain is None or plain.nodes:
            return None
        looseness = self._looseness(plain, domain)
        if looseness <= 1 and not self._is_forced:
            return None
        if self._rest and not self._is_forced:
            self._rest -= 1
        elif (family := self._modeller.model(domain, kept)) is not None:
            is_better = judge(family) < looseness / 2 or _span(family) > 1.25 * _plain_span(plain)
            has_paid = is_better and (family.is_complete or self._network.is_coupled)
            self._losses = 0 if has_paid else self._losses + 1
            self._rest = min(2 ** max(self._losses - _PATIENCE, 0) - 1, _LONGEST_REST)
            if (is_better or self._is_forced) and (family.is_complete or not (plain.is_complete or _is_complete(kept))):
                return self._attach(domain, family, plain, is_new=True)
            if not plain.is_complete:
                plain.blame = blame(family, self._network, domain)
        if kept and judge(kept) < looseness:
            self._attach(domain, kept, plain, is_new=False)
        return None

    def is_loose(self, domain: Domain) -> bool:
        """Whether the legs that this contractor left are wider than was asked for."""
        shooting = domain.shooting
        if shooting is None:
            return True
        return (
            self._modeller.family_looseness(shooting.family) if shooting.family else self._looseness(shooting, domain)
        ) > 1

    def _looseness(self, shooting: Shooting, domain: Domain) -> float:
        """A mean value form is too wide by the radius of each entry times its offset."""
        if not shooting.is_complete:
            return math.inf
        weights, excess, spreads = np.append(1, magnitudes(shooting.offsets(domain))), [], []
        for leg in shooting.legs:
            forms = leg.forms(points(np.linspace(leg.reach[0], leg.reach[1], _SAMPLES)))
            excess.append((widths(forms) @ weights[leg.entries]).max(axis=0) / 2)
            spreads.append((np.abs(centres(forms[:, :, 1:])) @ weights[leg.entries[1:]]).max(axis=0))
        return self._modeller.looseness(np.max(excess, axis=0), np.max(spreads, axis=0))

    def _attach(self, domain: Domain, family: Family, like: Shooting, is_new: bool) -> None:
        """An incomplete family keeps the failures of `like`. Old models have narrowed the slices already."""
        adopt(self._network, domain, family, [] if family.is_complete else like.failures, gates_only=not is_new)
        if (
            self._network.is_two_sided
            and not domain.is_empty
            and (relaxation := family.relaxation(self._network, domain))
        ):
            self._network.narrow_starts(domain, relaxation.ranges(family.start_models))


def _is_complete(family: Family | None) -> bool:
    return family is not None and family.is_complete


def _span(family: Family) -> float:
    return sum(abs(pipe.trusted - pipe.reach[0]) for pipe in family.pipes)


def _plain_span(shooting: Shooting) -> float:
    return sum(abs(leg.pipe.trusted - leg.pipe.reach[0]) for leg in shooting.legs)
