"""What all plots share: axes, colours, labels, and a view in which unbounded sets reach the edge."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from contractors.arithmetic.boxes import Boxes
from dacsp.results.enclosures import Enclosures, Key
from dacsp.results.report import printable
from dacsp.results.result import Result
from dacsp.results.solution import Solution

Drawable: TypeAlias = Result | Solution

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # so that a name is never typeset
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")  # C7 is grey
_UNDECIDED = "0.55"
_VAST, _LARGEST = 1e6, 1e150


@dataclass(frozen=True)
class Layer:
    """One cluster, and how it looks."""

    known: Enclosures
    colour: str
    label: str | None


def layers_of(subject: Drawable) -> list[Layer]:
    """Undecided parts come first, so that they lie below."""
    if isinstance(subject, Solution):
        return [Layer(subject._enclosures, _COLOURS[0], "outer bound")]
    if not isinstance(subject, Result):
        raise TypeError(f"expected a Result or a Solution, not {type(subject).__name__}")
    layers = [Layer(s._enclosures, _UNDECIDED, None if i else "undecided") for i, s in enumerate(subject.undecided)]
    for index, solution in enumerate(subject.solutions):
        label = f"solution {index + 1}{' (unproved)' * (solution.proof == 'unproved')}"
        is_listed = len(subject.solutions) <= len(_COLOURS)
        layers.append(Layer(solution._enclosures, _COLOURS[index % len(_COLOURS)], label if is_listed else None))
    return layers


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def finished(ax: Axes, x: Key, y: Key, has_legend: bool = True) -> Axes:
    ax.set_xlabel(printable(str(x)), **PLAIN)
    ax.set_ylabel(printable(str(y)), **PLAIN)
    ax.autoscale_view()
    handles, labels = ax.get_legend_handles_labels()
    if has_legend and (distinct := dict(zip(labels, handles, strict=True))):
        ax.legend(distinct.values(), distinct.keys(), fontsize="small", loc="best")
    return ax


def in_view(ax: Axes, axis: int, groups: Sequence[Boxes]) -> list[Boxes]:
    """The bounds as they can be drawn, with NaN for an empty interval. Vast ones end beyond the edge of the view."""
    groups = [np.where(boxes[..., :1] <= boxes[..., 1:], boxes, np.nan) for boxes in groups]
    values = np.concatenate([[], *(boxes.ravel() for boxes in groups)])
    finite = values[np.abs(values) < _LARGEST]
    sizes = np.abs(finite[finite != 0])
    usual = finite[np.abs(finite) <= _VAST * max(float(np.median(sizes)) if sizes.size else 1, 1)]
    if len(usual) == np.count_nonzero(~np.isnan(values)):
        return groups
    lo, hi = np.quantile(usual, [0.02, 0.98]) if usual.size else (-1, 1)
    margin = 0.25 * ((hi - lo) or max(abs(hi), 1))
    (ax.set_ylim if axis else ax.set_xlim)(lo - margin, hi + margin)
    return [boxes.clip(lo - 2 * margin, hi + 2 * margin) for boxes in groups]
