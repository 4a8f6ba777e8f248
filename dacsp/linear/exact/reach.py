"""Reach sets whose bounds and verdicts are proved."""

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from contractors.arithmetic.boxes import Boxes, Floats
from contractors.domains.tube import Tube
from dacsp.linear.exact import balls
from dacsp.linear.exact.flow import Flow
from dacsp.linear.exact.pencil import ExactPencil
from dacsp.linear.exact.search import TOUCHING, Finding, search
from dacsp.linear.exact.slices import Outputs
from dacsp.linear.exact.tube import enclose
from dacsp.linear.matrices import Matrix
from dacsp.linear.rationals import to_floats
from dacsp.linear.reach import Reach
from dacsp.linear.star import Star
from dacsp.results.verdict import Verdict


class ExactReach(Reach):
    validated = True

    def __init__(self, pencil: ExactPencil, start: Star, ends: tuple[float, float], steps: int) -> None:
        super().__init__(start, ends[1], steps)
        self._steps, self._flow = steps, Flow(pencil, start._basis.exact, ends)
        self._latest = ends[0]  # the last double that is proved to be in the span

    def _basis_at(self, instant: int) -> Floats:
        flow = self._flow
        if instant == 0:
            return self._start.V
        with balls.precision(flow.bits):
            basis = flow.output * flow.exponential(fmpq(instant, self._steps)) * flow.start
            return balls.centres(basis, np.abs(self._start.V).max())

    def _slopes(self, rows: Matrix) -> Boxes:
        with balls.precision(self._flow.bits):
            return np.array(list(self._flow.slopes(arb_mat(rows.exact) * self._flow.output, self._steps)))

    def _tube(self, row: Matrix) -> Tube:
        with balls.precision(self._flow.bits):
            return enclose(Outputs(self._flow, self._polytope, row.exact, fmpq_mat(1, 1)), self._steps)

    def _avoids(self, rows: Matrix, limits: Matrix) -> Verdict:
        with balls.precision(self._flow.bits):
            outputs = Outputs(self._flow, self._polytope, rows.exact, limits.exact)
            witness = self._unsafe_start(outputs, rows, limits)
            found = search(outputs, self.times) if witness is None else Finding(0.0, witness)
            if found.time is not None and found.witness is not None and found.time > self._latest:
                # The search ends at T rounded up, so this time may be past T.
                found = Finding(self._latest, outputs.at(self._latest).witness, TOUCHING)
            return self._verdict(found.time, None if found.witness is None else self._trace(found.witness), found.doubt)

    def _unsafe_start(self, outputs: Outputs, rows: Matrix, limits: Matrix) -> fmpq_mat | None:
        """The start is rational, so a mere touch is decided there."""
        gate = outputs.at(0.0)
        if gate.is_clear or gate.witness is not None:
            return gate.witness
        guess = self._polytope.deepest(gate.forms)[0]
        return self._polytope.member(rows.exact * self._start._basis.exact, limits.exact, guess)

    def _trace(self, coefficients: fmpq_mat) -> Floats:
        flow = self._flow
        states = balls.orbit(flow.exponential(fmpq(1, self._steps)), flow.start * arb_mat(coefficients), self._steps)
        scale = (np.abs(self._start.V) @ np.abs(to_floats(coefficients))).max()
        return np.array([balls.centres(flow.output * state, scale)[:, 0] for state in states])
