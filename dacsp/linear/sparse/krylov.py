"""Arnoldi's method on `(s E - A)^-1 E`: one factorisation carries a start over many steps."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.linear.sparse.factors import Factors
from dacsp.linear.sparse.modes import trajectory
from dacsp.linear.sparse.pencil import SparsePencil

TOLERANCE = 1e-10
_LOOSEST = 1e-7  # what is accepted where rounding keeps the tolerance out of reach
_SIZES = (4, 8, 12, 16, 20, 25, 30, 36, 42, 50, 58, 66, 74, 82, 90)  # at which the space is compared with the last
_BREAKDOWN = 1e-14


@dataclass(frozen=True)
class Stretch:
    """The states after successive steps are the columns of `basis @ weights`."""

    basis: Floats
    weights: Floats
    error: Floats  # an estimate for each component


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
            return Stretch(start[:, None], np.zeros((1, count)), np.zeros_like(start))
        units = self._units(start)
        norm = float(np.linalg.norm(start / units))
        basis, small = np.zeros((_SIZES[-1] + 1, len(start))), np.zeros((_SIZES[-1] + 1, _SIZES[-1]))
        basis[0] = start / units / norm
        trials: list[tuple[Floats, Floats]] = []
        previous = np.zeros((0, count))
        for size in range(1, _SIZES[-1] + 1):
            is_invariant = self._extend(basis, small, size, units)
            if is_invariant or size in _SIZES:
                weights = trajectory(small[:size, :size], self.shift, step, count)
                change = weights - np.pad(previous, ((0, size - len(previous)), (0, 0)))
                errors = np.linalg.norm(_BREAKDOWN * weights if is_invariant else change, axis=0)
                errors /= np.maximum(np.linalg.norm(weights, axis=0), 1)
                if is_invariant or len(previous):
                    trials.append((weights, np.maximum.accumulate(np.nan_to_num(errors, nan=np.inf))))
                if is_invariant or (trials and trials[-1][1][-1] <= TOLERANCE):
                    break
                previous = weights
        for tolerance in (TOLERANCE, _LOOSEST):
            weights, errors = max(trials, key=lambda trial: np.sum(trial[1] <= tolerance))
            if done := int(np.sum(errors <= tolerance)):
                weights = norm * weights[:, :done]
                error = max(errors[done - 1], _BREAKDOWN) * max(np.linalg.norm(weights, axis=0).max(), norm)
                return Stretch((basis[: len(weights)] * units).T, weights, error * units)
        return None

    def _apply(self, state: Floats) -> Floats:
        return self._factors.solve(self._pencil.mass @ state[:, None])[:, 0]

    def _units(self, start: Floats) -> Floats:
        """For each component, the finer of the user's unit and the pencil's, as multiples of the state's size."""
        sizes = np.maximum(np.abs(start), np.abs(self.shift * self._apply(start)))
        return np.asarray(np.minimum(sizes.max(), self._factors.units * (sizes / self._factors.units).max()))

    def _extend(self, basis: Floats, small: Floats, size: int, units: Floats) -> bool:
        """Add a vector to the first `size`, or return True if they span an invariant space."""
        known = basis[:size]
        vector = self._apply(units * known[-1]) / units
        length = np.linalg.norm(vector)
        for is_last in (False, True):
            overlaps = known @ vector
            small[:size, size - 1] += overlaps
            vector -= overlaps @ known
            if not is_last:
                # What cancellation leaves outside the consistent space would grow from one vector to the next.
                vector = self._pencil.project((units * vector)[:, None])[:, 0] / units
        small[size, size - 1] = rest = np.linalg.norm(vector)
        if not np.isfinite(rest):
            raise ProblemError("the sparse path overflows. Choose units that bring the entries nearer to 1")
        if rest <= _BREAKDOWN * length:
            return True
        basis[size] = vector / rest
        return False
