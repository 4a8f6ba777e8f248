"""Sliced tubes beside Codac: CtcDeriv, and range-only localisation."""

import importlib
import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import best_times, show, traced_peak
from contractors import Tube, contract_derivative
from contractors._kernel import call_in_default_mode, call_rounding_upward

_SCRIPT = Path(__file__).resolve().parent.parent / "problems" / "robotics" / "localisation.py"
_SLICES, _SAMPLES, _REPEATS = 100_000, 10_000, 5
_NOISE = 1e-9  # relative; the two libraries round differently


def _codac() -> Any:
    return call_in_default_mode(lambda: importlib.import_module("codac"))


def _as_codac(domain: Any, tube: Tube) -> Any:
    codac = _codac()
    result = codac.SlicedTube(domain, codac.Interval())
    for piece, bounds in zip(result, tube.cells[:, 0].tolist(), strict=True):
        piece.set(codac.Interval(*bounds), False)
    return result


def _domain(tube: Tube) -> Any:
    """With a gate at each of the tube's times."""
    codac = _codac()
    domain = codac.create_tdomain(codac.Interval(tube.times[0], tube.times[-1]))
    for time in tube.times[::-1].tolist():
        domain.sample(time, True)
    return domain


def _derivative(slices: int) -> tuple[Callable[[], Tube], Tube]:
    """x' is within 0.01 of the cosine, and x is known at both ends."""
    times = np.arange(slices + 1) / 2 ** np.floor(np.log2(slices / 8))
    v = Tube.from_samples(times, np.cos(times), error=0.01, between="linear")

    def contracted() -> Tube:
        x = Tube.over(times)
        x.gates[0], x.gates[-1] = 0, np.sin(times[-1])
        contract_derivative(x, v)
        return x

    return contracted, v


def _derivative_in_codac(v: Tube) -> Callable[[], Any]:
    codac, domain = _codac(), _domain(v)
    slopes, end = _as_codac(domain, v), float(v.times[-1])

    def contracted() -> Any:
        x = codac.SlicedTube(domain, codac.Interval())
        x.first_slice().set(codac.Interval(0))
        x.last_slice().set(codac.Interval(float(np.sin(end))))
        codac.CtcDeriv().contract(x, slopes)
        return x

    return partial(call_rounding_upward, contracted)


def _localisation_in_codac(speeds: Tube, headings: Tube, ranges: list[Any]) -> Callable[[], Any]:
    """CtcDist at each measurement and CtcDeriv, until a round gains less than 0.01% of the volume."""
    codac, domain = _codac(), _domain(speeds)
    for time, _, _ in ranges:
        domain.sample(time, True)
    gates = np.union1d(speeds.times, [time for time, _, _ in ranges])
    times = np.stack([gates.repeat(2)[:-1], gates.repeat(2)[1:]], axis=1)
    inputs = [_as_codac(domain, Tube(np.stack([gates, gates], 1), tube.bounds(times))) for tube in (speeds, headings)]
    speed, heading = codac.ScalarVar(), codac.ScalarVar()
    field = codac.AnalyticFunction([speed, heading], [speed * codac.cos(heading), speed * codac.sin(heading)])

    def contracted() -> Any:
        v, x = field.tube_eval(*inputs), codac.SlicedTube(domain, codac.IntervalVector(2))
        before = np.inf
        while True:
            for time, beacon, distance in ranges:
                at = x(time)
                box = codac.IntervalVector([at[0], at[1], *beacon, codac.Interval(distance - 0.1, distance + 0.1)])
                x.set(codac.CtcDist().contract(box).subvector(0, 1), time)
            codac.CtcDeriv().contract(x, v)
            if (volume := x.volume()) > 0.9999 * before:
                return x
            before = volume

    return partial(call_rounding_upward, contracted)


def _area(tube: Any) -> float:
    return float(sum(piece.t0_tf().diam() * np.sum(np.array(piece.codomain().diam()).ravel()) for piece in tube))


def against_codac() -> None:
    script = runpy.run_path(str(_SCRIPT))
    data = script["survey"](_SAMPLES)
    derivative, v = _derivative(_SLICES)

    def located() -> Any:
        return script["localise"](*data).contract()

    result = located()
    areas = derivative().volume, sum(result[name].volume for name in ("east", "north"))
    jobs = [
        ("CtcDeriv, 100,000 slices", derivative, call_rounding_upward(partial(_derivative_in_codac, v))),
        ("localisation, 10,000 samples", located, call_rounding_upward(partial(_localisation_in_codac, *data))),
    ]
    rows, targets = [["job", "dacsp", "Codac", "ratio", "volume", "Codac's volume"]], []
    for (name, own, theirs), area in zip(jobs, areas, strict=True):
        seconds, peer = best_times([own, theirs], _REPEATS)
        other = _area(theirs())
        rows.append(
            [
                name,
                f"{seconds * 1e3:.1f} ms",
                f"{peer * 1e3:.0f} ms",
                f"{peer / seconds:.1f}",
                f"{area:.6g}",
                f"{other:.6g}",
            ]
        )
        targets.append(
            (f"{name}: at least 10 times as fast, and no wider", peer >= 10 * seconds and area <= other * (1 + _NOISE))
        )
    show("Beside Codac. Neither time covers building the measured tubes.", rows, targets)


def with_more_slices() -> None:
    script = runpy.run_path(str(_SCRIPT))

    def located(samples: int) -> Callable[[], object]:
        data = script["survey"](samples)
        return lambda: script["localise"](*data).contract()

    rows, targets = [["job", "time", "memory"]], []
    for name, jobs in (
        ("CtcDeriv, 100,000 to 1,000,000 slices", [_derivative(size)[0] for size in (_SLICES, 10 * _SLICES)]),
        ("localisation, 10,000 to 100,000 samples", [located(size) for size in (_SAMPLES, 10 * _SAMPLES)]),
    ):
        (few, many), (small, large) = best_times(jobs, _REPEATS), map(traced_peak, jobs)
        rows.append([name, f"{many / few:.1f}", f"{large / small:.1f}"])
        targets.append((f"{name}: at most 12 times the time and memory", max(many / few, large / small) <= 12))
    show("Growth with ten times the slices. Memory is the peak of NumPy's arrays.", rows, targets)


BENCHMARKS = {"codac": against_codac, "slices": with_more_slices}
