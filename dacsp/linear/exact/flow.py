"""The exponential of the differential part, enclosed at instants and bounded between them.

Time is in units of the span, and a slice of level j is 2**-j long. The state is in a basis that makes the rates nearly
diagonal or triangular. Bounds on absolute values then see that fast modes die out, so stiffness costs little.
"""

import math
from collections.abc import Iterator

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat
from scipy.linalg import matrix_balance, schur

from contractors._kernel import matmul
from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from contractors.errors import ProblemError
from dacsp.linear.exact import balls
from dacsp.linear.exact.pencil import ExactPencil
from dacsp.linear.rationals import to_floats

MOST_STIFFNESS = 1e60  # the largest rate times the span
_WORST_BASIS = 1e4  # the condition number past which Schur vectors take the place of eigenvectors
_JITTER = fmpq(1, 2**51)  # the double for an instant is two roundings from i / steps, so within this part of it
_MOST_GROWTH = 1100  # bits, which is more than doubles can grow from 1


class Flow:
    """`z(t) = output exp(t rates) start a`. Call its methods under `balls.precision(flow.bits)`."""

    def __init__(self, pencil: ExactPencil, basis: fmpq_mat, ends: tuple[float, float]) -> None:
        self._least_end, self.end = (fmpq(*end.as_integer_ratio()) for end in ends)
        output, rates, start = pencil.basis, pencil.rates * self.end, pencil.coordinates * basis
        if not rates.nrows():  # the only solution is 0
            output, rates, start = fmpq_mat(basis.nrows(), 1), fmpq_mat(1, 1), fmpq_mat(1, basis.ncols())
        estimate = to_floats(rates)
        if np.isfinite(estimate).all():
            estimate, (units, _) = matrix_balance(estimate, permute=False, separate=True)
        if not (stiffness := np.abs(estimate).max()) <= MOST_STIFFNESS:
            raise ProblemError(f"the system's rates times T are past the limit of {MOST_STIFFNESS}. Shorten T")
        # Each squaring of the exponential loses a bit or two, and radii grow with the modes that the star leaves out.
        growth = np.clip(np.linalg.eigvals(estimate).real.max() / math.log(2), 0, _MOST_GROWTH)
        self.bits = 128 + 4 * math.ceil(math.log2(1 + stiffness)) + int(growth)
        with balls.precision(self.bits):
            modes = balls.from_floats(_modes(estimate))
            there = balls.from_floats(np.diag(units)) * modes
            back = modes.inv() * balls.from_floats(np.diag(1 / units))  # the units are powers of two
            self.output, self.start = arb_mat(output) * there, back * arb_mat(start)
            self.rates = back * arb_mat(rates) * there
            self._tabulate()

    def _tabulate(self) -> None:
        sizes = boxes.magnitudes(balls.enclosures(self.rates))
        self.finest = max(math.ceil(math.log2(1e-9 + 4 * sizes.sum(axis=1).max())), 0)
        # |exp(t R)| <= exp(t |R|) term by term, and that grows with t.
        growth = _magnitudes((balls.from_floats(sizes) * fmpq(1, 2**self.finest)).exp())
        self._steps = {self.finest: self.exponential(fmpq(1, 2**self.finest))}
        self._growths = {self.finest: growth}
        for level in range(self.finest, 0, -1):
            step = self._steps[level]
            # In the second half of a slice twice as long, exp(t R) is `step` times a value from the first half.
            growth = np.maximum(growth, bound_product(_magnitudes(step), growth))
            self._steps[level - 1], self._growths[level - 1] = step * step, growth

    def exponential(self, time: fmpq) -> arb_mat:
        return (self.rates * time).exp()

    def step(self, level: int) -> arb_mat:
        if level not in self._steps:
            self._steps[level] = self.exponential(fmpq(1, 2**level))
        return self._steps[level]

    def growth(self, level: int) -> Floats:
        """A bound on each entry of `|exp(t rates)|`, for t from 0 to 2**-level."""
        return self._growths[min(level, self.finest)]

    def slopes(self, rows: arb_mat, steps: int) -> Iterator[Boxes]:
        """`rows exp(t rates) start` at each `i / steps` of the true T, and at the double for that instant."""
        least, most = self._least_end / self.end * (1 - _JITTER), 1 + _JITTER
        step = least / steps
        # No delay is longer than `most - least`, which is at most 2**-level.
        growth = self.growth(int((1 / (most - least)).floor()).bit_length() - 1)
        spread = (balls.from_boxes(boxes.between(-growth, growth)) * self.start).transpose()
        start, rates = self.start.transpose(), self.rates.transpose()
        delay = arb(0).union(arb((most - least) / steps))
        for i, early in enumerate(balls.orbit(self.exponential(step).transpose(), rows.transpose(), steps)):
            # Both times are at most i delays after i steps, and the mean value theorem covers the difference.
            yield balls.enclosures((start * early + spread * (rates * early) * (i * delay)).transpose())


def bound_product(left: Floats, right: Floats) -> Floats:
    """An upper bound on a product of matrices whose entries are from 0 to infinity."""
    return matmul(*(boxes.between(np.zeros_like(each), each) for each in (left, right)))[..., 1]


def _magnitudes(matrix: arb_mat) -> Floats:
    return boxes.magnitudes(balls.enclosures(matrix))


def _modes(rates: Floats) -> Floats:
    """A hint: real eigenvectors, or Schur vectors where those are nearly dependent."""
    values, vectors = np.linalg.eig(rates)
    modes = np.where(values.imag >= 0, vectors.real, vectors.imag)
    return modes if np.linalg.cond(modes) < _WORST_BASIS else np.asarray(schur(rates)[1])
