"""The search tree."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from contractors.errors import ProblemError
from dacsp.plots.canvas import axes, finished
from dacsp.results.result import Result

_LOOKS = {"bisected": (".", "0.55"), "refuted": ("x", "C3"), "kept": ("o", "C0")}


def plot_tree(result: Result, ax: Axes | None = None) -> Axes:
    """Each node that the search visited, below the one that it was cut from, and what became of it."""
    parents, fates = result.statistics.parents, np.array(result.statistics.fates)
    if not parents:
        raise ProblemError("this result has no search tree: it was loaded from a file, or stopped before its root")
    places = _places(parents)
    ax = axes(ax)
    edges = [(places[parent], places[node]) for node, parent in enumerate(parents) if parent >= 0]
    ax.add_collection(LineCollection(edges, colors="0.75", linewidths=0.6, zorder=1))
    size = float(np.clip(2000 / len(parents), 3, 30))
    for fate, (marker, colour) in _LOOKS.items():
        if len(chosen := np.array(places)[fates == fate]):
            ax.scatter(chosen[:, 0], chosen[:, 1], size, colour, marker=marker, linewidths=0.8, label=fate)
    ax.set_xticks([])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_inverted(True)
    return finished(ax, f"{len(parents):,} nodes", "depth")


def _places(parents: list[int]) -> list[tuple[float, int]]:
    """Each node stands over the middle of its leaves. A parent comes before its children."""
    leaves = [0] * len(parents)
    for node in reversed(range(len(parents))):
        leaves[node] = leaves[node] or 1
        if parents[node] >= 0:
            leaves[parents[node]] += leaves[node]
    free, depths, places = {-1: 0}, {-1: -1}, []
    for node, parent in enumerate(parents):
        free[node], depths[node] = free[parent], depths[parent] + 1
        free[parent] += leaves[node]
        places.append((free[node] + leaves[node] / 2, depths[node]))
    return places
