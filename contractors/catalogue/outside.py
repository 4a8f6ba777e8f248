"""Contractors that a user wrote: checked on every call, and applied to any expressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Boxes, is_inside
from contractors.catalogue.contractor import Both, Contractor, Either
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, cell_times, with_gates
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind, symbol
from contractors.expressions.tape import compile_tape
from contractors.relations.conditions import Conditions
from contractors.relations.field import with_time
from contractors.relations.piecewise import TimedTape, compile_timed

_RATIO = 0.01


class Guarded(Contractor):
    """Runs a contractor on a copy, and takes over the result only if it is a part of what was given."""

    def __init__(self, inner: Contractor) -> None:
        self._inner = inner
        if isinstance(inner, Both | Either):
            self._inner = replace(inner, members=tuple(map(Guarded, inner.members)))

    @property
    def name(self) -> str:
        return self._inner.name

    def contract(self, domain: Domain) -> None:
        trial = domain.copy()
        trial.tube.instants = domain.tube.instants.copy()
        if self._inner.contract(trial) is not None:
            raise ProblemError(f"the contractor {self.name} returned a value: it must narrow the domain in place")
        if trial.is_empty:
            domain.is_empty = True
            return
        pairs = [
            (domain.reals, np.asarray(trial.reals, float)),
            (domain.tube.cells, np.asarray(trial.tube.cells, float)),
        ]
        if any(old.shape != new.shape for old, new in pairs) or not np.array_equal(
            trial.tube.instants, domain.tube.instants
        ):
            raise ProblemError(f"the contractor {self.name} changed the number of reals, or the gates of the tube")
        if any(np.isnan(new).any() for _, new in pairs):
            raise ProblemError(f"the contractor {self.name} returned NaN as a bound")
        for old, new in pairs:
            if not (is_inside(new, old) | _is_empty(new)).all():
                place = tuple(np.argwhere(~is_inside(new, old) & ~_is_empty(new))[0])
                raise ProblemError(
                    f"the contractor {self.name} enlarged {old[place].tolist()} to {new[place].tolist()}"
                )
        domain.is_empty = any(_is_empty(new).any() for _, new in pairs)
        for old, new in () if domain.is_empty else pairs:
            old[...] = new


def _is_empty(boxes: Boxes) -> np.ndarray:
    return np.asarray((boxes[..., 0] > boxes[..., 1]) | (boxes[..., 0] == np.inf) | (boxes[..., 1] == -np.inf))


@dataclass(frozen=True, eq=False)
class Projected(Contractor):
    """Hands a contractor the values of some expressions, and pushes what it leaves back to the unknowns with HC4."""

    inner: Contractor
    conditions: Conditions
    static: tuple[Tape, Tape]  # the values; and each less one more input
    timed: tuple[TimedTape, TimedTape]
    holds_at_gates: bool

    @staticmethod
    def of(
        inner: Contractor,
        quantities: Sequence[Expression],
        lowered: Sequence[Expression],
        conditions: Conditions,
        inputs: Sequence[Expression],
        holds_at_gates: bool,
    ) -> Projected:
        static, timed = (
            [e for q, e in zip(quantities, lowered, strict=True) if q.is_timed is kind] for kind in (False, True)
        )
        slots = [symbol(Kind.REAL, "value", None) for _ in lowered]

        def residuals(outputs: list[Expression]) -> list[Expression]:
            return [output - slot for output, slot in zip(outputs, slots, strict=False)]

        own = conditions.inputs
        return Projected(
            inner,
            conditions,
            (compile_tape(static, own), compile_tape(residuals(static), [*own, *slots[: len(static)]])),
            (compile_timed(timed, inputs), compile_timed(residuals(timed), [*inputs, *slots[: len(timed)]])),
            holds_at_gates,
        )

    @property
    def name(self) -> str:
        return self.inner.name

    def contract(self, domain: Domain) -> None:
        box, tube = self.conditions.box(domain), domain.tube
        varying = with_time(cell_times(tube.instants), tube.cells)
        reals, cells = (
            self.static[0].evaluate(box[:0], box[None])[0][0],
            self.timed[0].evaluate(domain.reals, varying)[0],
        )
        if not self.holds_at_gates:
            cells = with_gates(cells[1::2])
        view = Domain(reals, Tube(tube.instants, cells), domain.positions)
        # A constraint fails where it is undefined.
        view.is_empty = bool(_is_empty(reals).any() or _is_empty(cells).any())
        if not view.is_empty:
            self.inner.contract(view)
        if view.is_empty or not self.static[1].hc4(box, reals[None], np.zeros_like(reals), _RATIO):
            domain.is_empty = True
            return
        self.conditions.store(domain, box)
        if cells.shape[1]:
            rows = slice(None) if self.holds_at_gates else slice(1, None, 2)
            both = np.concatenate([varying, cells], axis=1)[rows].copy()
            domain.is_empty = not self.timed[1].hc4(domain.reals, both, np.zeros_like(cells[0]), _RATIO)
            if not domain.is_empty:
                domain.narrow_cells(rows, np.ascontiguousarray(both[:, 1 : varying.shape[1]]))

    def reads(self, domain: Domain) -> Boxes:
        return np.concatenate([super().reads(domain), domain.readings])
