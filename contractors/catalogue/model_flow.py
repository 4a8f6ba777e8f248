"""The flow contractor for whole families of trajectories."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from contractors._kernel import Tape, centres
from contractors.arithmetic.boxes import Boxes, magnitudes, points, widths
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.flow import Flow
from contractors.domains.domain import Domain
from contractors.enclosures.leg import Pipe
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
    gaining nothing on a domain and those that it was cut from, they are tried more and more rarely.
    """

    def __init__(self, flow: Flow, modelling: Modelling) -> None:
        self._flow, self._network, self._is_forced = flow, flow.network, modelling.order is not None
        self._modeller = Modeller(flow.network, modelling)

    @staticmethod
    def applies_to(network: Network) -> bool:
        has_one_field = isinstance(network.field.tape, Tape) and network.signals is None
        return has_one_field and network.field.states > 0 and len(network.anchor.free) > 0

    def reads(self, domain: Domain) -> Boxes:
        return self._flow.reads(domain)

    def is_done(self, domain: Domain) -> bool:
        return self._network.freedom > 0 and self._flow.is_done(domain)

    def contract(self, domain: Domain) -> None:
        earlier = domain.shooting
        kept = earlier.family.narrowed(self._network.unknowns(domain)) if earlier and earlier.family else None
        if earlier and kept and self._still_serves(kept):
            if kept.is_complete:
                self._flow.drop_spare_gates(domain)
            self._attach(domain, kept, earlier, is_new=False)
            return
        self._flow.contract(domain)
        plain = domain.shooting
        if domain.is_empty or plain is None or plain.nodes:
            return
        looseness = self._looseness(plain, domain)
        if looseness <= 1 and not self._is_forced:
            return
        if (family := self._better_family(domain, plain, looseness, kept)) is not None:
            self._attach(domain, family, plain, is_new=True)
        elif kept and self._modeller.family_looseness(kept) < looseness:
            self._attach(domain, kept, plain, is_new=False)

    def is_loose(self, domain: Domain) -> bool:
        """Whether the legs that this contractor left are wider than was asked for."""
        shooting = domain.shooting
        if shooting is not None and shooting.family is not None:
            return self._modeller.family_looseness(shooting.family) > 1
        return shooting is None or self._looseness(shooting, domain) > 1

    def _still_serves(self, kept: Family) -> bool:
        radii = kept.part[1]
        return bool(radii.min() > _SAME_BOX or (radii.max() > _SPECK and self._modeller.family_looseness(kept) <= 1))

    def _better_family(self, domain: Domain, plain: Shooting, looseness: float, kept: Family | None) -> Family | None:
        """New models, if they beat the mean value forms. Incomplete ones never replace legs that reach the ends."""
        losses, rest = domain.misses
        if rest and not self._is_forced:
            domain.misses = losses, rest - 1
            return None
        if (family := self._modeller.model(domain, kept)) is None:
            return None
        goes_further = _trusted_span(family.pipes) > 1.25 * _trusted_span(leg.pipe for leg in plain.legs)
        is_better = goes_further or self._modeller.family_looseness(family) < looseness / 2
        losses = 0 if is_better and (family.is_complete or self._network.is_coupled) else losses + 1
        domain.misses = losses, min(2 ** max(losses - _PATIENCE, 0) - 1, _LONGEST_REST)
        is_crossed = plain.is_complete or (kept is not None and kept.is_complete)
        if (is_better or self._is_forced) and (family.is_complete or not is_crossed):
            return family
        if not plain.is_complete:
            plain.blame = blame(family, self._network, domain)
        return None

    def _looseness(self, shooting: Shooting, domain: Domain) -> float:
        """A mean value form is too wide by the radius of each entry times its offset."""
        if not shooting.is_complete:
            return math.inf
        if shooting.is_affine:
            return 0  # no model is tighter than the form of a linear flow
        weights, excess, spreads = np.append(1, magnitudes(shooting.offsets(domain))), [], []
        for leg in shooting.legs:
            forms = leg.forms(points(np.linspace(leg.reach[0], leg.reach[1], _SAMPLES)))
            excess.append((widths(forms) @ weights[leg.entries]).max(axis=0) / 2)
            spreads.append((np.abs(centres(forms[:, :, 1:])) @ weights[leg.entries[1:]]).max(axis=0))
        return self._modeller.looseness(np.max(excess, axis=0), np.max(spreads, axis=0))

    def _attach(self, domain: Domain, family: Family, like: Shooting, is_new: bool) -> None:
        """An incomplete family keeps the failures of `like`. Old models have narrowed the slices already."""
        network = self._network
        adopt(network, domain, family, [] if family.is_complete else like.failures, gates_only=not is_new)
        if network.is_two_sided and not domain.is_empty and (relaxation := family.relaxation(network, domain)):
            network.narrow_starts(domain, relaxation.ranges(family.start_models))
        if network.freedom <= 0:
            # The search for isolated solutions reads the width of a form's constant as rounding noise, and in a model's
            # form that is curvature. The mean value forms hold on a wider box, so they still hold.
            domain.shooting = like


def _trusted_span(pipes: Iterable[Pipe]) -> float:
    return sum(abs(pipe.trusted - pipe.reach[0]) for pipe in pipes)
