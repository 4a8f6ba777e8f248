"""The picture that `--plot` writes."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contractors.errors import ProblemError
from dacsp.files.atomic import FilePath, check_writable, replacing
from dacsp.plots.canvas import PLAIN, Drawable
from dacsp.plots.planes import plot_boxes
from dacsp.plots.tubes import plot_tube
from dacsp.results.report import printable

_FORMATS = ("png", "svg", "pdf")
_MOST_TUBES, _MOST_PAIRS = 8, 4
_LONGEST_TITLE = 90


def check_picture(path: FilePath) -> str:
    """Raise what saving would, before the work that would be lost. Gives the format."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise ProblemError(f"{os.fsdecode(path)}: the name of a plot must end in .png, .svg or .pdf")
    check_writable(path)
    return kind


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and that pyplot does not know."""
    columns = 1 if panels < 2 else 2
    rows = -(-panels // columns)
    figure = Figure((2 + 4.5 * columns, 0.6 + 3.4 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]


def save_figure(figure: Figure, path: FilePath) -> None:
    kind = check_picture(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=130)


def overview(subject: Drawable, title: str) -> Figure:
    """The first tubes, and the boxes of the first variables in pairs."""
    functions, variables = subject._enclosures.functions, subject._enclosures.variables
    panels: list[Callable[[Axes], Axes]] = [partial(plot_tube, subject, name) for name in functions[:_MOST_TUBES]]
    if len(variables) > 1 or not functions:
        pairs = [(variables[i], variables[(i + 1) % len(variables)]) for i in range(0, len(variables), 2)]
        panels += [partial(plot_boxes, subject, *pair) for pair in pairs[:_MOST_PAIRS]]
    figure, axes = new_figure(max(len(panels), 1))
    for draw, ax in zip(panels, axes, strict=False):
        draw(ax)
    title = printable(title)
    figure.suptitle(title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}...", size="medium", **PLAIN)
    return figure
