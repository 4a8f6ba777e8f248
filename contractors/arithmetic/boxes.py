"""Arrays of intervals: doubles whose last axis holds the two bounds. The kernel does whatever rounds.

A *form* is a row of intervals `(c, j_1, ..., j_N)` that stands for `c + j . s`, where `s` are offsets from a centre.
Comparisons here assume gradual underflow, which `call_in_default_mode` provides.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contractors._kernel import Op, apply_arrays

Boxes: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

_ENTIRE = complex(-np.inf, np.inf)
_ADD, _SUB, _MUL, _DIV = Op.ADD, Op.SUB, Op.MUL, Op.DIV
_LARGEST = float(np.finfo(float).max)


def entire(*shape: int) -> Boxes:
    boxes = np.empty((*shape, 2))
    boxes.view(complex).fill(_ENTIRE)  # one pass, where broadcasting would loop over the pairs
    return boxes


def empty(*shape: int) -> Boxes:
    boxes = np.empty((*shape, 2))
    boxes.view(complex).fill(-_ENTIRE)
    return boxes


def between(lo: ArrayLike, hi: ArrayLike) -> Boxes:
    boxes = np.empty((*np.asarray(lo).shape, 2))
    boxes[..., 0] = lo
    boxes[..., 1] = hi
    return boxes


def points(values: ArrayLike) -> Boxes:
    return np.asarray(values, dtype=float)[..., None].repeat(2, -1)


def indices(values: ArrayLike) -> Indices:
    return np.asarray(values, dtype=np.intp)


def add(a: Boxes, b: Boxes) -> Boxes:
    return _apply(_ADD, a, b)


def subtract(a: Boxes, b: Boxes) -> Boxes:
    return _apply(_SUB, a, b)


def multiply(a: Boxes, b: Boxes) -> Boxes:
    return _apply(_MUL, a, b)


def divide(a: Boxes, b: Boxes) -> Boxes:
    return _apply(_DIV, a, b)


def _apply(op: Op, a: Boxes, b: Boxes) -> Boxes:
    if a.shape != b.shape:
        both = np.empty((2, *np.broadcast(a, b).shape))
        both[0], both[1] = a, b
        a, b = both[0], both[1]
    return apply_arrays(op, a, b)


def hull(a: Boxes, b: Boxes) -> Boxes:
    both = np.maximum(a, b)
    np.minimum(a[..., 0], b[..., 0], out=both[..., 0])
    return both


def hull_along(boxes: Boxes) -> Boxes:
    both: Boxes = np.empty(boxes.shape[1:])
    both[..., 0] = np.minimum.reduce(boxes[..., 0], 0, initial=np.inf)
    both[..., 1] = np.maximum.reduce(boxes[..., 1], 0, initial=-np.inf)
    return both


def is_inside(inner: Boxes, outer: Boxes) -> Mask:
    return (outer[..., 0] <= inner[..., 0]) & (inner[..., 1] <= outer[..., 1])


def is_interior(inner: Boxes, outer: Boxes) -> Mask:
    return (outer[..., 0] < inner[..., 0]) & (inner[..., 1] < outer[..., 1])


def overlap(a: Boxes, b: Boxes) -> Mask:
    return (a[..., 0] <= b[..., 1]) & (b[..., 0] <= a[..., 1])


def is_bounded(boxes: Boxes) -> Mask:
    return np.isfinite(boxes[..., 0]) & np.isfinite(boxes[..., 1])


def is_finite(values: Floats) -> bool:
    """Whether all are."""
    return b"\0" not in np.isfinite(values).tobytes()  # a third of the time of `all` on a small array


def magnitudes(boxes: Boxes) -> Floats:
    return np.maximum(-boxes[..., 0], boxes[..., 1])


def mignitudes(boxes: Boxes) -> Floats:
    """The distance of each interval from zero."""
    return np.maximum(np.maximum(boxes[..., 0], -boxes[..., 1]), 0)


def widths(boxes: Boxes) -> Floats:
    """An estimate: the subtraction is rounded to nearest."""
    return boxes[..., 1] - boxes[..., 0]


def relative_widths(boxes: Boxes) -> Floats:
    """An estimate of `width / max(1, |value|)`, for the member nearest to zero."""
    return widths(boxes) / np.maximum(mignitudes(boxes), 1)


def widened(boxes: Boxes, margins: Floats) -> Boxes:
    margins = np.fmin(margins, _LARGEST)
    return add(boxes, between(-margins, margins))


def constant_forms(boxes: Boxes, width: int) -> Boxes:
    forms = np.zeros((*boxes.shape[:-1], width, 2))
    forms[..., 0, :] = boxes
    return forms
