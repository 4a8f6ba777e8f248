"""One quantity against another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from contractors.arithmetic.boxes import Boxes, hull_along
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from dacsp.plots.canvas import Drawable, Layer, axes, finished, in_view, layers_of
from dacsp.plots.tubes import fine_tube
from dacsp.results.enclosures import Key

_SLICES = 1024
_SPECK = 0.01  # a cluster below this share of the picture gets a marker


def plot_phase(subject: Drawable, x: Key, y: Key, ax: Axes | None = None) -> Axes:
    """Two functions of time against each other: one box for each short slice of time."""
    layers = layers_of(subject)
    xs, ys = ([fine_tube(layer.known, key, _SLICES).envelopes[:, 0] for layer in layers] for key in (x, y))
    return finished(_draw(axes(ax), layers, xs, ys, is_solid=True), x, y)


def plot_boxes(subject: Drawable, x: Key, y: Key, ax: Axes | None = None) -> Axes:
    """The boxes that the search kept, seen in two real quantities."""
    layers = layers_of(subject)
    for key in (x, y):
        if isinstance(subject[key], Tube):
            raise ProblemError(f"{key} depends on time. For functions of time use plot_phase")
    xs, ys = ([layer.known.boxes(key) for layer in layers] for key in (x, y))
    return finished(_draw(axes(ax), layers, xs, ys, is_solid=False), x, y)


def _draw(ax: Axes, layers: Sequence[Layer], xs: list[Boxes], ys: list[Boxes], is_solid: bool) -> Axes:
    clusters = [np.stack(pair, axis=1) for pair in zip(in_view(ax, 0, xs), in_view(ax, 1, ys), strict=True)]
    clusters = [boxes[~np.isnan(boxes).any(axis=(1, 2))] for boxes in clusters]
    extent = np.diff(hull_along(np.concatenate([np.empty((0, 2, 2)), *clusters])))
    for layer, boxes in zip(layers, clusters, strict=True):
        corners = np.stack([boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]], axis=-1)
        face, line = (layer.colour, 1.0) if is_solid else (to_rgba(layer.colour, 0.25), 0.4)
        shapes = PolyCollection(list(corners), facecolors=face, edgecolors=layer.colour, linewidths=line)
        shapes.set_label(layer.label)
        ax.add_collection(shapes)
        if len(boxes) and (np.diff(hull_along(boxes)) <= _SPECK * extent).all():
            ax.plot(*boxes[0].mean(axis=1), "o", color=layer.colour, markersize=5)
    return ax
