"""The trajectories from a box of free starts, as polynomials in those starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contractors import budget
from contractors._kernel import ModelPipe, Outcome, Space, Tape, matmul
from contractors.arithmetic.boxes import Boxes, Floats, Mask, entire, is_inside, points
from contractors.domains.domain import Domain
from contractors.enclosures.leg import ROUGH_SHARE, Leg
from contractors.models.frame import Frame
from contractors.models.relaxation import MOST_RELAXED_VARIABLES, Relaxation
from contractors.models.spaces import Modelling, Models
from contractors.relations.field import with_time
from contractors.relations.network import Network

_STRAIN = 30  # a few steps may pass the tolerance by this factor before they outweigh all others
_MOST_COEFFICIENTS = 1 << 20  # in one array
_SAMPLES = 16  # instants of a pipe at which it is judged


@dataclass(frozen=True)
class Precision:
    """Hints for an integration. All but the order are shares of each state's spread."""

    order: int
    tolerance: float  # of the error of one step
    resolution: float  # of what is stored, and of ranges


@dataclass(frozen=True, eq=False)
class Family:
    """For each solution in a domain, one point of `part` gives its starts and its states, up to the remainders."""

    space: Space  # in the Taylor basis
    frame: Frame
    box: Boxes  # of free starts. The pipes hold from all its points that satisfy the equations between the starts
    tied: Mask  # the free starts that those equations read
    starts: Models  # the reals, then the states at the anchor
    pipes: tuple[ModelPipe, ...]
    modelling: Modelling
    precision: Precision
    part: Floats
    is_single: bool = False  # whether its domain stands for one proved solution

    @property
    def is_complete(self) -> bool:
        return all(pipe.outcome is Outcome.ARRIVED for pipe in self.pipes)

    @property
    def is_short_of_order(self) -> bool:
        """Whether the order has added more to the remainders than the tolerance has."""
        return max(pipe.strain for pipe in self.pipes) > _STRAIN

    def narrowed(self, box: Boxes) -> Family:
        """For a smaller box of free starts. The polynomials are shared."""
        return replace(self, part=self.frame.part(box))

    def legs(self, centre: Floats) -> list[Leg]:
        matrix, none = self.frame.forms(self.part, centre), self.frame.columns[:0]
        return [
            ModelLeg(pipe, self.frame.columns, none, False, False, np.array(sorted(pipe.reach)), self, matrix)
            for pipe in self.pipes
            if pipe.steps
        ]

    @cached_property
    def start_models(self) -> Models:
        """In the variables of the part, as all models that a family gives."""
        return self.space.restrict(self.starts, self.part)

    @property
    def reals(self) -> Models:
        return self.start_models[: -len(self.pipes[0].spreads())]

    def states(self, times: Boxes, has_slopes: bool = False) -> Models:
        """They say nothing at times that no pipe covers.

        With slopes there are two for each state: at the middle of the times, and the change from there to their end.
        """
        models = self.space.constants(entire(len(times), len(self.starts) - len(self.reals), *[2] * has_slopes))
        for pipe in self.pipes:
            rows = is_inside(times, np.array(sorted(pipe.reach)))
            models[rows] = pipe.at(times[rows], self.part, has_slopes)
        return models

    def chunks(self, rows: int, outputs: int = 0) -> list[slice]:
        """Of so many rows of states and outputs, to bound the memory."""
        size = 1 + _MOST_COEFFICIENTS // (self.starts.size + outputs * self.space.terms)
        return [slice(first, first + size) for first in range(0, rows, size)]

    def timed_inputs(self, times: Boxes) -> Models:
        """The time and the states."""
        return with_time(self.space.constants(times), self.states(times))

    def evaluate(self, tape: Tape, varying: Models) -> Models:
        """The outputs of a tape that reads the reals, then a row of `varying`."""
        return self.space.evaluate(tape, np.concatenate([np.tile(self.reals, (len(varying), 1, 1)), varying], axis=1))

    def conditions(self, network: Network, domain: Domain) -> Models:
        """Of the constraints that do not depend on time."""
        conditions = network.conditions
        labels, rows = np.unique(conditions.labels, return_inverse=True)
        states = self.states(domain.tube.instants[domain.positions[labels]])[rows, conditions.states]
        varying = np.concatenate([states, self.space.constants(domain.readings)])
        models: Models = self.evaluate(conditions.tape, varying[None])[0]
        return models

    def relaxation(self, network: Network, domain: Domain) -> Relaxation | None:
        """Of those constraints. None if there are too many variables."""
        if self.space.variables > MOST_RELAXED_VARIABLES:
            return None
        return Relaxation(self.space, self.conditions(network, domain), network.conditions.ranges.outer)

    def at(self, place: Floats) -> Family:
        """The one trajectory at a point of the part."""
        return replace(self, part=np.array([self.part[0] + self.part[1] * place, 0 * place]))

    @cached_property
    def sizes(self) -> Floats:
        """Estimates, for each state and each term, of the largest coefficient over the time that is trusted."""
        # The steps are shortest where the states are hardest to follow.
        knots = [pipe.knots()[: 1 + np.argmax(pipe.knots() == pipe.trusted)] for pipe in self.pipes]
        times = [np.interp(np.linspace(0, len(own) - 1, _SAMPLES), np.arange(len(own)), own) for own in knots]
        sizes: Floats = np.abs(self.states(points(np.concatenate(times)))[..., :-1]).max(axis=0)
        return sizes


@dataclass(frozen=True, eq=False)
class ModelLeg(Leg):
    """Its slopes are the linear terms of the models, and what is curved goes to the constant terms."""

    pipe: ModelPipe
    family: Family
    matrix: Boxes  # the forms of 1 and of the variables

    def forms(self, times: Boxes) -> Boxes:
        return matmul(self.pipe.enclose(times, self.family.part, np.inf)[1], self.matrix)

    def enclose(self, times: Boxes, offsets: Boxes, share: float = ROUGH_SHARE) -> tuple[Boxes, Boxes]:
        """Once the time is up, each range is bounded by the sizes of its terms, which needs no search."""
        found = [
            self.pipe.enclose(times[rows], self.family.part, np.inf if budget.is_spent() else share)
            for rows in self.family.chunks(max(len(times), 1))
        ]
        boxes, forms = map(np.concatenate, zip(*found, strict=True))
        return boxes, matmul(forms, self.matrix)
