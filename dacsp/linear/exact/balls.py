"""Matrices of Arb's balls, whose precision is high enough for stiff and badly scaled systems."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from flint import arb, arb_mat, ctx

from contractors.arithmetic.boxes import Boxes, Floats

_SHARP = 1e-12
_lock = threading.RLock()  # FLINT has one precision for all threads


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """It only sets how tight the balls are: they enclose at any precision."""
    with _lock:
        saved, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = saved


def from_floats(array: Floats) -> arb_mat:
    return arb_mat(array.tolist())


def from_boxes(array: Boxes) -> arb_mat:
    return arb_mat([[arb(lo).union(arb(hi)) for lo, hi in row] for row in array.tolist()])


def centres(matrix: arb_mat, scale: float) -> Floats:
    """NaN where a ball is wide beside both its centre and `scale`."""
    middles, radii = np.array([(float(ball), float(ball.rad())) for ball in matrix.entries()]).T
    is_known = radii <= _SHARP * np.maximum(np.abs(middles), scale)
    return np.where(is_known, middles, np.nan).reshape(matrix.nrows(), matrix.ncols())


def enclosures(matrix: arb_mat) -> Boxes:
    """`float` gives a double next to a ball's end, so the one after it is beyond that end."""
    ends = np.array([(float(ball.lower()), float(ball.upper())) for ball in matrix.entries()])
    outward = np.array([-np.inf, np.inf])
    return np.where(np.isnan(ends), outward, np.nextafter(ends, outward)).reshape(matrix.nrows(), matrix.ncols(), 2)


def orbit(step: arb_mat, start: arb_mat, count: int) -> Iterator[arb_mat]:
    """`step**i start` for i from 0 to `count`. Each is a product of few factors, which keeps wrapping away."""
    squares, latest = [step], {0: start}  # by the number of ones in i
    yield start
    for i in range(1, count + 1):
        zeros = (i & -i).bit_length() - 1
        if zeros == len(squares):
            squares.append(squares[-1] * squares[-1])
        # The last index with one 1 less is i without its lowest 1.
        latest[i.bit_count()] = squares[zeros] * latest[i.bit_count() - 1]
        yield latest[i.bit_count()]
