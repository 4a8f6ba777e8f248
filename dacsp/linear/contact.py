"""Whether a star meets an unsafe set at one instant. Each row `G z - f` is a form in the star's coefficients."""

from functools import cached_property

import numpy as np
from flint import fmpq_mat

from contractors import _kernel
from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from dacsp.linear.polytope import Polytope
from dacsp.linear.rationals import from_numbers, to_boxes


class Contact:
    """With neither `is_clear` nor a `witness`, the two sets touch as far as the forms' widths can tell."""

    def __init__(self, polytope: Polytope, forms: Boxes) -> None:
        self._polytope, self.forms = polytope, forms
        self.lowest = polytope.ranges(forms)[:, 0]

    @cached_property
    def _deepest(self) -> tuple[Floats, Floats]:
        return self._polytope.deepest(self.forms)

    @property
    def multipliers(self) -> Floats:
        return self._deepest[1]

    @cached_property
    def is_clear(self) -> bool:
        """At an unsafe point every row is at most 0, and so is every sum of them with weights that are at least 0."""
        if (self.lowest > 0).any():
            return True
        return bool(self._polytope.ranges(weighted_sum(self.multipliers, self.forms))[0] > 0)

    @cached_property
    def witness(self) -> fmpq_mat | None:
        """Coefficients that are exactly in the polytope, and at which every row is proved to be at most 0."""
        if self.is_clear or not boxes.is_bounded(self.forms).all():
            return None
        guess = self._deepest[0]
        depths = _kernel.form_ranges(self.forms, boxes.points(guess))[:, 1]
        if (depths > 0).any():
            return None
        # The guess may be just outside the polytope. Half of its depth is room to move it in.
        centres = _kernel.centres(self.forms)
        limits = centres[:, 1:] @ guess - depths / 2
        if not np.isfinite(limits).all():
            return None
        member = self._polytope.member(from_numbers(centres[:, 1:]), from_numbers(limits[:, None]), guess)
        return member if member is not None and self.is_unsafe_at(member) else None

    def is_unsafe_at(self, coefficients: fmpq_mat) -> bool:
        return bool((_kernel.form_ranges(self.forms, to_boxes(coefficients)[:, 0].copy())[:, 1] <= 0).all())


def weighted_sum(weights: Floats, forms: Boxes) -> Boxes:
    """Of the rows of one instant, or of each of several."""
    by_entry = np.ascontiguousarray(np.swapaxes(forms, -2, -3))
    return _kernel.matmul(by_entry, boxes.points(weights[:, None]))[..., 0, :]


def first_contact(polytope: Polytope, forms: Boxes) -> tuple[int | None, fmpq_mat | None]:
    """The first instant with a witness, and that witness; or else the first that is not clear, if there is one."""
    is_open = polytope.ranges(forms)[..., 0].max(axis=1) <= 0
    doubtful = None
    for instant in np.flatnonzero(is_open).tolist():
        if not is_open[instant]:
            continue
        contact = Contact(polytope, forms[instant])
        if contact.witness is not None:
            return instant, contact.witness
        if contact.is_clear:
            # The same multipliers serve the instants that follow, until the star has turned too far.
            near = slice(instant, instant + 256)
            is_open[near] &= ~(polytope.ranges(weighted_sum(contact.multipliers, forms[near]))[:, 0] > 0)
        elif doubtful is None:
            doubtful = instant
    return doubtful, None
