"""A search for the modes that two Krylov spaces can agree in missing.

Far above the shift, a mode that lasts looks like the stiff ones that die out, so larger shifts look there. And a part
of the start that is below the tolerance may still grow, so a random start looks for unstable modes.
"""

import math
from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.boxes import Floats, Mask
from contractors.errors import ProblemError
from dacsp.linear.sparse.krylov import Modes, Resolvent
from dacsp.linear.sparse.pencil import SparsePencil

_FASTEST = 1e12  # the largest |rate| * step that is searched. Beyond it, rounding hides a rate's real part.
_RATIO = 100.0  # between one shift and the next
_BAND = 15.0  # a shift answers for the rates within this factor of it
_SIZES = (12, 24, 64)
_ROUGH, _SHARP = 0.1, 1e-6  # relative errors of a rate that is worth a larger space, and of one that is found
_NOTICEABLE = 1e-6  # of the start
_NEAR, _LOST = 0.1, 1e-3  # a mode is lost if the rates this near to it have this little of what it should have
_HARMLESS = math.log(1e4)  # growth of the errors beside the states


class Audit:
    def __init__(self, pencil: SparsePencil, resolvent: Resolvent) -> None:
        self._pencil, self._resolvent = pencil, resolvent

    def check_fast_modes(self, first: Floats, later: Sequence[tuple[float, Floats]]) -> None:
        """Refuse if a mode of the `first` basis should last until a `later` time, and is not in the basis there."""
        mixture = np.random.default_rng(0).uniform(1, 2, first.shape[1]) / first.shape[1]
        sizes = np.abs(first).max(axis=0)
        mixture *= np.where(sizes > 0, 1 / np.maximum(sizes, np.finfo(float).tiny), 0)
        if not (start := first @ mixture).any():
            return
        units, step = self._resolvent.units(start), later[0][0]
        least, shift = _NOTICEABLE * np.linalg.norm(start / units), self._resolvent.shift
        while (shift := shift * _RATIO) * step < _FASTEST * _BAND:
            resolvent = Resolvent(self._pencil, shift)
            for modes in resolvent.modes(start, units, _SIZES):
                speeds = np.abs(modes.rates)
                is_open = (speeds > shift / _BAND) & (speeds < shift * _BAND) & (modes.sizes > least)
                is_open &= modes.sizes * np.exp((modes.rates.real + modes.errors) * step) > least
                if not _is_worth_refining(modes, is_open):
                    break
            for time, basis in later:
                expected = modes.sizes * np.exp(np.minimum(modes.rates.real - modes.errors, 0) * time)
                if (is_due := is_open & _is_found(modes) & (expected > least)).any():
                    _check_kept(resolvent, basis @ mixture, units, modes.rates[is_due], expected[is_due])
            if not (modes.sizes[~(speeds < shift * _BAND / 2)] > least).any():
                return

    def hidden_growth(self, first: Floats, last: Floats, end: float) -> Floats:
        """For each column, the logarithm of how far an unstable mode outgrows it by the end, or 0 if that is slight."""
        excess, starts = np.zeros(first.shape[1]), np.abs(first).max(axis=0)
        if not starts.any():
            return excess
        units = self._resolvent.units(first[:, np.argmax(starts)])
        probe = self._pencil.project((units * np.random.default_rng(0).standard_normal(len(units)))[:, None])[:, 0]
        if not (probe.any() and np.isfinite(probe).all()):
            return excess
        for modes in self._resolvent.modes(probe, units, _SIZES):
            is_open = (modes.rates.real * end > _HARMLESS) & (modes.sizes > _NOTICEABLE)
            if not _is_worth_refining(modes, is_open):
                break
        rate = (modes.rates.real - modes.errors)[is_open & _is_found(modes)].max(initial=0)
        excess = rate * end - np.log(np.maximum(np.abs(last).max(axis=0), starts)) + np.log(starts)
        return np.where(excess > _HARMLESS, excess, 0)


def _is_found(modes: Modes) -> Mask:
    return np.asarray(modes.errors <= _SHARP * np.abs(modes.rates))


def _is_worth_refining(modes: Modes, is_open: Mask) -> bool:
    return bool((is_open & ~_is_found(modes) & (modes.errors <= _ROUGH * np.abs(modes.rates))).any())


def _check_kept(
    resolvent: Resolvent, state: Floats, units: Floats, rates: np.typing.NDArray[np.complex128], expected: Floats
) -> None:
    is_lost = np.ones(len(rates), bool)
    for modes in resolvent.modes(state, units, _SIZES) if state.any() else ():
        is_near = np.abs(modes.rates - rates[:, None]) <= _NEAR * np.abs(rates[:, None])
        # Beside a state that has grown, a mode may be rounding.
        is_lost &= is_near @ modes.sizes + _NOTICEABLE * _LOST * modes.sizes.max() < _LOST * expected
        if not is_lost.any():
            return
    rate = rates[np.argmax(is_lost)]
    raise ProblemError(
        f"the star has a mode with the rate {rate:.3g}, which does not die out and is too fast for the sparse path "
        'at this step. Shorten T, take more steps, or pass method="exact" if the system is small'
    )
