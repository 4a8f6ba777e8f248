"""One validated integration, from a gate towards another."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from contractors import budget
from contractors._kernel import Flowpipe, available_paths, form_ranges, integrate
from contractors.arithmetic.boxes import Boxes, Floats, Indices, entire, is_bounded, is_finite
from contractors.errors import ProblemError
from contractors.relations.field import Field

ROUGH_SHARE = 0.1
PATH_VARIABLE = "DACSP_KERNEL"
_PATHS = available_paths()
_NONE = np.arange(0)


def vector_path() -> str:
    """The widest vector path that this processor runs, unless the environment names another."""
    path = os.environ.get(PATH_VARIABLE) or _PATHS[0]
    if path not in _PATHS:
        raise ProblemError(f"{PATH_VARIABLE}={path}: this processor runs only {', '.join(_PATHS)}")
    return path


class Pipe(Protocol):
    """What an integrator has stored."""

    @property
    def nbytes(self) -> int: ...

    @property
    def reach(self) -> tuple[float, float]: ...

    @property
    def trusted(self) -> float: ...

    def knots(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Leg(ABC):
    """The states along a stretch of time, as forms in some of the unknowns."""

    pipe: Pipe
    columns: Indices  # the unknown that each slope belongs to
    shifted: Indices  # states that no rate reads, so that a change of their start only shifts them
    has_slopes: bool  # false if some of the effect of the unknowns is in the constant terms instead
    is_affine: bool  # whether it holds for any values of the unknowns that it has slopes for
    reach: Boxes  # the times covered

    @abstractmethod
    def forms(self, times: Boxes) -> Boxes: ...

    def enclose(self, times: Boxes, offsets: Boxes, share: float = ROUGH_SHARE) -> tuple[Boxes, Boxes]:
        """The states for these offsets of all unknowns, and their forms. Models aim at an excess of `share`."""
        forms = self.forms(times)
        return form_ranges(forms, offsets[self.columns]), forms

    @cached_property
    def entries(self) -> Indices:
        """Where the entries of this leg's forms go in a form in all unknowns."""
        return np.concatenate([[0], 1 + self.columns])


@dataclass(frozen=True, eq=False)
class MeanValueLeg(Leg):
    pipe: Flowpipe
    starts: Indices  # the start that each slope belongs to

    @property
    def is_plain(self) -> bool:
        """Whether its slopes are the derivatives by all unknown starts, in their order."""
        return self.has_slopes and not self.shifted.size

    def forms(self, times: Boxes) -> Boxes:
        forms = self.pipe.enclose(times)
        if not self.shifted.size:
            return forms
        units = np.zeros((*forms.shape[:2], len(self.shifted), 2))
        units[:, self.shifted, np.arange(len(self.shifted))] = 1
        return np.concatenate([forms, units], axis=2)


@dataclass(frozen=True, eq=False)
class Starts:
    """The reals and the states at a gate. Each is an unknown, or one fixed number in its interval."""

    box: Boxes
    columns: Indices  # -1 for a fixed one
    centre: Floats

    def moved(self, box: Boxes, centre: Floats, first: int) -> Starts:
        """The same reals with other states, which are the unknowns from `first` on."""
        reals, columns = len(self.box) - len(box), np.arange(first, first + len(box))
        if not reals:
            return Starts(box, columns, centre)
        box, centre = np.concatenate([self.box[:reals], box]), np.concatenate([self.centre[:reals], centre])
        return Starts(box, np.concatenate([self.columns[:reals], columns]), centre)


def launch(
    field: Field, starts: Starts, span: Boxes, forward: bool, growth_limit: float, limits: Boxes
) -> MeanValueLeg | None:
    """Integrate over `span`. None if a start is unbounded and the flow is not affine in it."""
    box, reals = starts.box, field.reals
    unknown = starts.columns >= 0
    if reals:
        unknown[:reals] &= field.reads[:reals]
    chosen, shifted = unknown.nonzero()[0], _NONE
    is_affine, has_slopes = len(chosen) > 0 and field.is_affine_in(unknown), True
    if not is_affine and not is_finite(box) and (unbounded := unknown & ~is_bounded(box)).any():
        if (unbounded & field.reads).any():
            unknown[:reals], is_affine, has_slopes = False, True, False
            if unbounded[:reals].any() or not field.is_affine_in(unknown):
                return None
        else:
            shifted, box, limits = np.flatnonzero(unbounded), box.copy(), limits.copy()
            box[shifted], limits[shifted - reals], unknown[shifted] = starts.centre[shifted, None], entire(), False
        chosen = np.flatnonzero(unknown)
    *earlier, (tape, _, is_blurred) = field.stages(span, forward)
    pipe = integrate(
        tape, box, chosen, starts.centre[chosen], span, forward, is_affine, growth_limit, limits,
        budget.is_spent, vector_path(), earlier, is_blurred,
    )  # fmt: skip
    if len(shifted):
        chosen, shifted = np.concatenate([chosen, shifted]), shifted - reals
    reach = np.array(sorted(pipe.reach))
    return MeanValueLeg(pipe, starts.columns[chosen], shifted, has_slopes, is_affine, reach, chosen)
