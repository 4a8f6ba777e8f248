"""Arnoldi's method on `(s E - A)^-1 E`: one factorisation carries a start over many steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.linear.sparse.energy import overlaps
from dacsp.linear.sparse.factors import Factors
from dacsp.linear.sparse.modes import trajectory
from dacsp.linear.sparse.pencil import SparsePencil

_TOLERANCE = 1e-10  # of the state's size
_LOOSEST = 1e-7  # what is accepted where rounding keeps the tolerance out of reach
_LARGEST = 120  # vectors in a space
_NEAR = 1e-4  # with a smaller error, convergence is looked for more often
_BREAKDOWN = 1e-14


@dataclass(frozen=True)
class Stretch:
    """The states after successive steps are the columns of `basis @ weights`.

    Their estimated errors are the columns of `outer(error, growth)`.
    """

    basis: Floats
    weights: Floats
    error: Floats
    growth: Floats

    @staticmethod
    def constant(state: Floats, count: int) -> "Stretch":
        return Stretch(state[:, None], np.ones((1, count)), np.zeros_like(state), np.ones(count))


class Modes(NamedTuple):
    """Ritz's estimates of the modes in a state."""

    rates: NDArray[np.complex128]
    errors: Floats  # of the rates
    sizes: Floats  # of the state's part in each, in the given units


class _Trial(NamedTuple):
    small: Floats
    weights: Floats
    errors: Floats


class Resolvent:
    def __init__(self, pencil: SparsePencil, shift: float) -> None:
        self._pencil = pencil
        for self.shift in (shift, 1.37 * shift, 2.11 * shift):  # the first may be an eigenvalue
            try:
                self._factors = Factors(self.shift * pencil.mass - pencil.field)
                return
            except np.linalg.LinAlgError:
                continue
        raise ProblemError(f"s E - A is singular in floating point near s = {shift:.3g}. Change the number of steps")

    def advance(self, start: Floats, step: float, count: int) -> Stretch | None:
        """As many of the `count` steps as meet the tolerance, if any does."""
        if not start.any():
            return Stretch.constant(start, count)
        units = self.units(start)
        norm = float(np.linalg.norm(start / units))
        basis = np.zeros((_LARGEST + 1, len(start)))
        basis[0] = start / units / norm
        trials = self._converge(basis, units, step, count)
        for tolerance in (_TOLERANCE, _LOOSEST):
            small, weights, errors = max(trials, key=lambda trial: np.sum(trial.errors <= tolerance))
            size = len(weights)
            # Two sizes share the rounding of the small matrix, so its effect is measured apart.
            jitter = np.finfo(float).eps * np.random.default_rng(0).uniform(-1, 1, (size, size))
            shaken = small + jitter * np.abs(small).max(axis=0)
            rounding = _distances(weights, trajectory(shaken, self.shift, step, count))
            if done := int(np.sum((errors <= tolerance) & (rounding <= _LOOSEST))):
                error = (tolerance + 10 * rounding[done - 1]) * norm * units
                return Stretch((basis[:size] * units).T, norm * weights[:, :done], error, _sizes(weights[:, :done]))
        return None

    def modes(self, state: Floats, units: Floats, sizes: Sequence[int]) -> Iterator[Modes]:
        """From a space of each of these sizes in turn. Rates near the shift in size are found first."""
        scale = np.abs(state / units).max()
        basis, small = np.zeros((sizes[-1] + 1, len(state))), np.zeros((sizes[-1] + 1, sizes[-1]))
        basis[0] = state / units / scale
        basis[0] /= (norm := np.linalg.norm(basis[0]))
        for size in range(1, sizes[-1] + 1):
            is_invariant = self._extend(basis, small, size, units)
            if is_invariant or size in sizes:
                values, vectors = np.linalg.eig(small[:size, :size])
                shares = np.abs(np.linalg.lstsq(vectors, np.eye(size)[0], rcond=None)[0])
                residuals = small[size, size - 1] * np.abs(vectors[-1]) + _BREAKDOWN * np.abs(values).max()
                # A defective pair has large parts that cancel.
                parts = np.minimum(shares, 1) * norm * scale
                yield Modes(self.shift - 1 / values.astype(complex), residuals / np.abs(values) ** 2, parts)
            if is_invariant:
                return

    def _converge(self, basis: Floats, units: Floats, step: float, count: int) -> list[_Trial]:
        """Solutions in ever larger spaces, each with its distance from the one before."""
        trials, small = [], np.zeros((_LARGEST + 1, _LARGEST))
        weights, due = np.full((1, count), np.inf), 4
        for size in range(1, _LARGEST + 1):
            is_invariant = self._extend(basis, small, size, units)
            if is_invariant or size == due:
                reduced = small[:size, :size].copy()
                if not is_invariant and self._pencil.energy is not None:
                    reduced[:, -1] += small[size, size - 1] * overlaps(self._pencil.energy, basis[: size + 1], units)
                before, weights = weights, trajectory(reduced, self.shift, step, count)
                errors = _distances(weights, weights if is_invariant else before)
                trials.append(_Trial(reduced, weights, errors))
                if is_invariant or errors[-1] <= _TOLERANCE:
                    break
                due = min(size + max(size // (8 if errors[-1] < _NEAR else 3), 4), _LARGEST)
        return trials

    def _apply(self, state: Floats) -> Floats:
        return self._factors.solve(self._pencil.mass @ state[:, None])[:, 0]

    def units(self, start: Floats) -> Floats:
        """For each component, the finer of the user's unit and the pencil's, as multiples of the state's size."""
        sizes = np.maximum(np.abs(start), np.abs(self.shift * self._apply(start)))
        return np.asarray(np.minimum(sizes.max(), self._factors.units * (sizes / self._factors.units).max()))

    def _extend(self, basis: Floats, small: Floats, size: int, units: Floats) -> bool:
        """Add a vector to the first `size`, or return True if they span an invariant space."""
        known = basis[:size]
        vector = self._apply(units * known[-1]) / units
        length = np.linalg.norm(vector)
        first = known @ vector
        # What cancellation leaves outside the consistent space would grow from one vector to the next.
        vector = self._pencil.project((units * (vector - first @ known))[:, None], refine=False)[:, 0] / units
        second = known @ vector
        vector -= second @ known
        small[:size, size - 1] = first + second
        small[size, size - 1] = rest = np.linalg.norm(vector)
        if not np.isfinite(rest):
            raise ProblemError("the states overflow on the sparse path. Shorten T, or choose other units")
        if rest <= _BREAKDOWN * length:
            return True
        basis[size] = vector / rest
        return False


def _sizes(weights: Floats) -> Floats:
    """Of each state beside the start, and at least 1."""
    return np.asarray(np.maximum(np.hypot.reduce(weights, axis=0, initial=0), 1))


def _distances(weights: Floats, others: Floats) -> Floats:
    """The largest relative difference up to each step."""
    change = weights - np.pad(others, ((0, len(weights) - len(others)), (0, 0)))
    return np.maximum.accumulate(np.nan_to_num(np.linalg.norm(change / _sizes(weights), axis=0), nan=np.inf))
