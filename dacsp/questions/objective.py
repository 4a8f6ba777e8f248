"""Lower bounds of an objective on a leaf, and the cut that the best known value makes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from contractors._kernel import Grade, form_ranges, sweep_rows
from contractors.arithmetic.boxes import Boxes, add, entire, points, widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.linear_system import system_of
from contractors.enclosures.sampler import Sampler
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, named_number
from contractors.expressions.tape import compile_tape
from dacsp.analysis.assembly import Analysis, analysis_of
from dacsp.model import Model
from dacsp.questions.frontier import is_measurable
from dacsp.questions.squares import Squares
from dacsp.results.quantities import Quantities

_BEST = named_number("best", (-np.inf, np.inf))  # any real, until `Objective.cut_at` says more


def with_objective(model: Model, objective: Expression) -> Model:
    """One more condition, `objective <= best`, lets every contractor use the best known value."""
    return replace(model, constraints=(*model.constraints, Constraint(objective, None, _BEST)))


@dataclass(frozen=True, eq=False)
class Estimate:
    value: Boxes  # holds the objective on every solution of the leaf
    form: Boxes
    is_defined: bool
    spread: float  # an estimate of its range on the whole box, which the cut does not hide


class Objective:
    """For an analysis of `with_objective`."""

    def __init__(self, analysis: Analysis, objective: Expression) -> None:
        self.network, lowered = analysis.network, analysis.lowering.static(objective)
        conditions = self.network.conditions
        is_own = np.array([output is lowered for output in conditions.outputs], dtype=bool)
        self._rows = np.flatnonzero(is_own & (conditions.ranges.inner[:, 1] == -np.inf))
        # A witness may have any value. It is what sets the best one.
        conditions.ranges.inner[self._rows] = entire()
        self.squares = Squares.of(lowered)
        self.quantities = Quantities(analysis, [lowered, *(self.squares.parts if self.squares else ())])
        self._tape = compile_tape([lowered], conditions.inputs)
        self.best = np.inf

    def cut_at(self, best: float) -> None:
        """Only points with a value up to `best` are solutions from now on. Some solution must reach it."""
        self.best = self.network.conditions.ranges.outer[self._rows, 1] = best

    @contextmanager
    def uncut(self) -> Iterator[None]:
        best = self.best
        self.cut_at(np.inf)
        try:
            yield
        finally:
            self.cut_at(best)

    def estimate(self, sampler: Sampler) -> Estimate:
        found = self.quantities.read(sampler)
        value, form = found.boxes[0], found.forms[0]
        spread = float(widths(form_ranges(form, sampler.chart.box)))
        if (
            self.squares
            and (tangent := self.squares.tangent(found.forms[1:], sampler.chart))
            and tangent.least > value[0]
        ):
            value[0], form = tangent.least, tangent.form
        return Estimate(value, form, bool(found.grades[0] < Grade.DOUBTFUL), spread)

    def tangent_form(self, model: Sampler) -> Boxes:
        """Its value and gradient at the point of a tangent model."""
        inputs = system_of(model.domain).box_forms
        form: Boxes = self._tape.linearise(inputs[:, 0].copy(), entire(1, 0), inputs, entire(1, 0, inputs.shape[1]))[
            0, 0
        ]
        return form

    def narrow(self, sampler: Sampler) -> None:
        """Keep the part of a leaf in which the squares can add up to the best value or less."""
        chart, domain = sampler.chart, sampler.domain
        assert self.squares is not None and domain.shooting is not None
        if (tangent := self.squares.tangent(self.quantities.read(sampler).forms[1:], chart)) is None:
            return
        box = chart.box.copy()
        if tangent.least > self.best or not sweep_rows(*tangent.rows(self.best), box):
            domain.is_empty = True
            return
        unknowns = add(points(domain.shooting.centre), form_ranges(chart.matrix[1:], box))
        self.network.narrow_unknowns(domain, domain.shooting.nodes, unknowns)


@dataclass(frozen=True)
class LeastSquares(Contractor):
    objectives: Mapping[Analysis, Objective]  # of each case

    def contract(self, domain: Domain) -> None:
        objective = self.objectives[analysis_of(domain)]
        if (
            objective.squares
            and objective.best < np.inf
            and domain.shooting
            and is_measurable(objective.network, domain)
        ):
            objective.narrow(Sampler(objective.network, domain))
