"""All constraints of a domain as rows "this form in the unknowns lies in that range"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contractors._kernel import form_ranges
from contractors.arithmetic.boxes import Boxes, constant_forms, entire, magnitudes, widths
from contractors.domains.domain import Domain
from contractors.enclosures.readings import reading_forms
from contractors.enclosures.shooting import Shooting
from contractors.relations.alternatives import Shape
from contractors.relations.conditions import PathCondition
from contractors.relations.field import with_time


@dataclass(frozen=True, eq=False)
class Rows:
    forms: Boxes
    ranges: Boxes
    inner: Boxes  # a value in here certainly satisfies the row's constraint

    @staticmethod
    def joined(blocks: Sequence[Rows]) -> Rows:
        if len(blocks) == 1:
            return blocks[0]
        return Rows(*map(np.concatenate, zip(*((b.forms, b.ranges, b.inner) for b in blocks), strict=True)))

    @staticmethod
    def along(path: PathCondition | Shape, forms: Boxes) -> Rows:
        """From the forms of a path condition at several instants, or of several alternatives of one shape."""
        outer, inner = (np.tile(ranges, (len(forms), 1)) for ranges in (path.ranges.outer, path.ranges.inner))
        return Rows(forms.reshape(-1, *forms.shape[2:]), outer, inner)


@dataclass(frozen=True, eq=False)
class LinearSystem(Rows):
    """The rows are the links at the nodes, the network's equations, its other constraints, and the bounds of gates."""

    equations: int  # the links included
    constraints: int  # equations included
    gate_forms: Boxes
    box_forms: Boxes  # of what the conditions read

    def blur(self, rows: int) -> float:
        """The largest width of a slope in so many rows, as a share of the largest slope of its row."""
        slopes = self.forms[:rows, 1:]
        return float((widths(slopes).max(axis=1) / magnitudes(slopes).max(axis=1, initial=1e-300)).max(initial=0))

    @staticmethod
    def of(shooting: Shooting, domain: Domain, equations_only: bool = False) -> LinearSystem:
        network, tube, width = shooting.network, domain.tube, 1 + len(shooting.centre)
        start_forms, gate_forms, conditions = shooting.start_forms(), shooting.gate_forms(domain), network.conditions
        real_forms = start_forms[: network.field.reals]
        gate_forms[domain.positions[network.anchor.label]] = start_forms[network.field.reals :]
        if shooting.nodes:
            gate_forms[domain.positions[shooting.nodes]] = shooting.node_forms()

        blocks = [Rows(link, zeros := np.zeros((len(link), 2)), zeros) for link in shooting.links]
        links = network.field.states * len(blocks)

        readings = reading_forms(shooting, domain, equations_only)
        if len(readings):
            domain.narrow(domain.readings, form_ranges(readings, shooting.offsets(domain)))
        box = conditions.box(domain)
        box_forms = np.concatenate([real_forms, gate_forms[conditions.places(domain)], readings])
        forms = conditions.tape.linearise(box[:0], box[None], box_forms[:0], box_forms[None])[0]
        rows, ranges = network.equations if equations_only else network.constraint_rows, conditions.ranges
        blocks.append(Rows(forms.take(rows, 0), ranges.outer.take(rows, 0), ranges.inner.take(rows, 0)))

        for path in () if equations_only else network.paths:
            gates = path.gates(domain)
            times = tube.instants[gates]
            varying_forms = with_time(constant_forms(times, width), gate_forms[gates])
            forms = path.tape.linearise(domain.reals, with_time(times, tube.gates[gates]), real_forms, varying_forms)
            blocks.append(Rows.along(path, forms))
        for choice, alive in () if equations_only else zip(conditions.choices, domain.alive, strict=True):
            if choice.is_decided(alive):
                blocks += [Rows.along(shape, forms) for shape, _, forms in choice.linearised(box, box_forms, alive)]
        constraints = sum(len(block.forms) for block in blocks)

        if not equations_only:
            # A nonlinear condition may linearise badly and still have bounded its gates.
            gates = domain.positions[: network.special_gates]
            bounds, forms = tube.gates.take(gates, 0).reshape(-1, 2), gate_forms.take(gates, 0).reshape(-1, width, 2)
            blocks += [Rows(forms, bounds, entire(len(bounds)))] if len(bounds) else []
            blocks += [Rows(readings, domain.readings.copy(), entire(len(readings)))] if len(readings) else []
        every = Rows.joined(blocks)
        return LinearSystem(
            every.forms, every.ranges, every.inner, links + len(network.equations), constraints, gate_forms, box_forms
        )


def system_of(domain: Domain) -> LinearSystem:
    """The system that Newton left with a domain, or else a new one from its legs."""
    assert domain.shooting is not None
    return domain.system or LinearSystem.of(domain.shooting, domain)
