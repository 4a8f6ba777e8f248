"""Real quantities, compiled once and read on many domains."""

from collections.abc import Sequence

import numpy as np

from contractors._kernel import Grade, meet
from contractors.arithmetic.boxes import (
    Boxes,
    empty,
    entire,
    hull,
    indices,
    is_inside,
    overlap,
)
from contractors.enclosures.derived import in_span
from contractors.enclosures.readings import carried, displacements
from contractors.enclosures.sampler import Outputs, Sampler, Values
from contractors.expressions.expression import Expression, Kind, is_below
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from dacsp.analysis.assembly import Analysis
from dacsp.model import Model


class Quantities:
    """Lowered expressions that do not depend on time.

    The tape reads the reals, and then for each k the column `columns[k]` at the instant `rows[k]`.
    """

    def __init__(self, analysis: Analysis, lowered: Sequence[Expression]) -> None:
        values = [leaf for leaf in leaves(lowered) if leaf.kind is Kind.AT]
        instants = {instant: row for row, instant in enumerate(dict.fromkeys(value.operands[1] for value in values))}
        self.tape = compile_tape(lowered, [*analysis.reals, *values])
        self.instants = compile_tape(list(instants), analysis.reals)
        self.rows = indices([instants[value.operands[1]] for value in values])
        self.columns = indices([analysis.numbers[value.operands[0]] for value in values])
        signals = analysis.network.signals
        self.has_values = signals is None or bool(signals.is_continuous[self.columns].all())  # no input is read
        self._is_unknown = np.array([instant.bounds is None for instant in instants], dtype=bool)
        unknown = [instant for instant in instants if instant.bounds is None]
        self._may_leave = np.array([not _stays_in_span(analysis.model, instant) for instant in unknown], dtype=bool)
        # An enclosure does not identify an instant, so gates are named only if no other instant could pass for one.
        is_named = all(instant in analysis.labels for instant in instants)
        self._labels = [analysis.labels[instant] for instant in instants] if is_named else []

    def read(self, sampler: Sampler) -> Outputs:
        """A quantity is doubtful unless all its instants are certainly in the span, and empty if one is not."""
        reals, tube = sampler.reals, sampler.domain.tube
        varying, is_defined, is_possible = Values(reals.boxes[:0], reals.forms[:0]), self.has_values, True
        times = entire(0)
        if len(self.rows):
            (times,), (grades,) = self.instants.evaluate(reals.boxes, entire(1, 0))
            unknown, span = times[self._is_unknown], tube.instants[[0, -1]]
            is_within = is_inside(unknown[self._may_leave], span[[0, 1], [1, 0]]).all()
            is_defined &= bool(is_within and (grades < Grade.DOUBTFUL).all())
            is_possible = bool(overlap(unknown, hull(*span)).all())
            varying = self._values(sampler, times := np.sort(in_span(times, tube)))
        found = sampler.evaluate(self.tape, Values(varying.boxes[None], varying.forms[None]))
        if not self._is_unknown.any():
            found = sampler.sharpened(found, self.tape, lambda of, _: of.states(times)[None, self.rows, self.columns])
        grades = found.grades[0] if is_defined else np.full_like(found.grades[0], Grade.DOUBTFUL)
        return Outputs(found.boxes[0] if is_possible else empty(len(grades)), found.forms[0], grades)

    def _values(self, sampler: Sampler, times: Boxes) -> Values:
        states = sampler.states(times, sampler.domain.positions[self._labels].tolist())
        signals = sampler.network.signals
        for column, tube in signals.measured.items() if signals else ():
            if tube.vicinities is not None:
                meet(known := tube.vicinities.bounds(times), states.boxes[:, column].copy())
                states.boxes[:, column] = known
        boxes, forms = states.boxes[self.rows, self.columns], states.forms[self.rows, self.columns]
        if self._is_unknown.any() and sampler.domain.shooting is not None:
            reals = sampler.reals
            middles, moving = displacements(self.instants, reals.boxes, reals.forms, times)
            rates = sampler.network.field.slopes(reals.boxes, times, states.boxes)[self.rows, self.columns]
            sloped = carried(sampler.states(middles).forms[self.rows, self.columns], rates, moving[self.rows])
            is_better = self._is_unknown[self.rows] & np.isfinite(sloped).all(axis=(1, 2))
            forms[is_better] = sloped[is_better]
        return Values(boxes, forms)


def _stays_in_span(model: Model, instant: Expression) -> bool:
    """Whether its domain says so. Enclosures cannot show that at an end such as 0.3, which is not a double."""
    domain, span = model.domains.get(instant), model.scope.span
    if domain is None or span is None or domain.lower is None or domain.upper is None:
        return False
    return all(low is high or is_below(low, high) for low, high in ((span[0], domain.lower), (domain.upper, span[1])))
