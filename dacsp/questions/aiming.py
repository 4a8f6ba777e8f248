"""A proved solution in a leaf, near where some value is greatest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, entire, points
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from contractors.relations.piecewise import TimedTape
from dacsp.analysis.assembly import analysis_of
from dacsp.questions.descent import Descent
from dacsp.questions.frontier import is_measurable
from dacsp.results.quantities import Quantities
from dacsp.search.runs import Run
from dacsp.search.steering import Steering
from dacsp.search.witnesses import candidates, prove_witness

_RETREAT = 1e-3  # the share of the leaf by which a guess steps back from a constraint


class Aim(Protocol):
    def form(self, sampler: Sampler) -> Boxes:
        """The value's form in the coordinates of the sampler's chart."""

    def steered(self, run: Run) -> Boxes:
        """With signals: its form in the controls."""


@dataclass(frozen=True, eq=False)
class RealAim:
    """At the first of some quantities."""

    quantities: Quantities

    def form(self, sampler: Sampler) -> Boxes:
        form: Boxes = self.quantities.read(sampler).forms[0]
        return form

    def steered(self, run: Run) -> Boxes:
        own, analysis, reals = self.quantities, analysis_of(run.domain), points(centres(run.domain.reals))
        forms = points(np.column_stack([reals[:, 0], run.reals]))
        if len(own.rows):
            gates = _gates_near(run.domain, own.instants.evaluate(reals, entire(1, 0))[0][0])
            columns = run.slopes(analysis.timed_tape(list(analysis.numbers)), gates)
            forms = np.concatenate([forms, columns[own.rows, own.columns]])
        form: Boxes = own.tape.linearise(forms[:, 0].copy(), entire(1, 0), forms, entire(1, 0, forms.shape[1]))[0, 0]
        return form


@dataclass(frozen=True, eq=False)
class TimedAim:
    """At the first output of a tape, at one instant."""

    tape: TimedTape
    instant: Boxes

    def form(self, sampler: Sampler) -> Boxes:
        form: Boxes = sampler.at(self.tape, self.instant[None]).forms[0, 0]
        return form

    def steered(self, run: Run) -> Boxes:
        form: Boxes = run.slopes(self.tape, _gates_near(run.domain, self.instant[None]))[0, 0]
        return form


def witness_in(sampler: Sampler, aim: Aim | None = None, sign: int = 1) -> Domain | None:
    """Without an aim, any solution will do. A negative `sign` asks for the least value."""
    network, domain = sampler.network, sampler.domain
    if network.is_opaque:
        return None  # a black box can refute a candidate, but never vouch for one
    if network.signals is not None:
        steering = Steering(network, domain, _RETREAT)
        found = None if aim is None else steering.extreme(lambda run: sign * _slopes(aim.steered(run)))
        return found or steering.any_solution()

    if domain.shooting is None:
        return None

    def slopes(of: Sampler) -> Floats:
        return np.zeros(len(of.chart.box)) if aim is None else sign * _slopes(aim.form(of))

    guesses = [centres(network.unknowns(domain, domain.nodes))]
    if network.freedom > 0 and is_measurable(network, domain):
        guesses = [*candidates(sampler, slopes, _RETREAT)[1], *guesses]
    return next((found for guess in guesses if (found := prove_witness(sampler, guess)) is not None), None)


def witness_beyond(sampler: Sampler, aim: Aim, limit: float) -> Domain | None:
    """A proved solution at a local maximum, if the value there looks greater than a limit."""
    network = sampler.network

    def form_of(model: Sampler) -> Boxes:
        thin = model.domain.cleared()
        thin.shooting = shooting = model.domain.shooting
        assert shooting is not None
        network.narrow_starts(thin, network.anchor.pins)
        network.narrow_unknowns(thin, shooting.all_nodes, points(shooting.full_centre))
        return -aim.form(Sampler(network, thin, is_plain=True))[:, ::-1]

    return Descent(analysis_of(sampler.domain).root, form_of).witness_from(sampler, -limit)


def _slopes(form: Boxes) -> Floats:
    return centres(form)[1:].clip(-1e100, 1e100)


def _gates_near(domain: Domain, times: Boxes) -> Indices:
    gates: Indices = domain.tube.instants[:-1, 1].searchsorted(times[:, 0])
    return gates
