"""Bounds over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from contractors.arithmetic.boxes import Boxes, Floats, between
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from dacsp.plots.canvas import PLAIN, Drawable, Layer, axes, finished, in_view, layers_of
from dacsp.results.enclosures import Enclosures, Key
from dacsp.results.verdict import NOT_VALIDATED

_SLICES, _MOST_SLICES = 512, 8192


def plot_tube(subject: Drawable, function: Key, ax: Axes | None = None) -> Axes:
    """The outer bound of a function of time on each cluster, its proved inner bound, and its measurements."""
    layers = layers_of(subject)
    tubes = [fine_tube(layer.known, function) for layer in layers]
    marks = subject._enclosures.measurements(function)
    ax = axes(ax)
    *outer, _ = in_view(ax, 1, [*(tube.envelopes[:, 0] for tube in tubes), marks[:, 1]])
    for layer, tube, bounds in zip(layers, tubes, outer, strict=True):
        _fill(ax, tube.times.repeat(2)[1:-1], bounds.repeat(2, axis=0), layer.colour, layer.label)
    for layer in layers:
        _draw_inner(ax, layer, function)
    if len(marks):
        times, values, errors = marks[:, 0, 0], marks[:, 1].mean(axis=1), (marks[:, 1, 1] - marks[:, 1, 0]) / 2
        ax.errorbar(times, values, errors, fmt=".", color="k", markersize=4, elinewidth=0.8, label="measurements")
    return finished(ax, "time", function)


def plot_reach(reach: Any, direction: Any, ax: Axes | None = None, label: str = "g @ z") -> Axes:
    """The bounds of `direction @ z` at the instants of a linear system's reach set, joined by straight lines."""
    bounds = between(*reach.bounds(direction))
    ax = axes(ax)
    _fill(ax, np.asarray(reach.times, dtype=float), in_view(ax, 1, [bounds])[0], "C0", None)
    if not reach.validated:
        ax.set_title(NOT_VALIDATED, fontsize="small", **PLAIN)
    return finished(ax, "time", label)


def fine_tube(known: Enclosures, function: Key, slices: int | None = None) -> Tube:
    """On equal slices, so short that they look smooth."""
    tube = known.outer(function)
    if not isinstance(tube, Tube):
        raise ProblemError(f"{function} does not depend on time. For real quantities use plot_boxes")
    return tube.resample(slices or min(max(_SLICES, 4 * len(tube.times)), _MOST_SLICES))


def _fill(ax: Axes, times: Floats, bounds: Boxes, colour: str, label: str | None) -> None:
    """The edge keeps a tube visible that is thinner than a pixel."""
    ax.fill_between(times, *bounds.T, facecolor=to_rgba(colour, 0.2), edgecolor=colour, linewidth=1.2, label=label)


def _draw_inner(ax: Axes, layer: Layer, function: Key) -> None:
    marks = layer.known.inner_marks(function)
    times, (lo, hi) = marks[:, 0, 0], marks[:, 1].T
    if (is_proved := lo <= hi).any():
        for side in (lo, hi):
            ax.plot(times, np.where(is_proved, side, np.nan), "k:", linewidth=0.9, label="inner bound")
