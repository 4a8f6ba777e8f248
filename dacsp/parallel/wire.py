"""Pickles for processes that trust each other: an examiner once, and then tasks and their replies."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import fields
from fractions import Fraction
from operator import attrgetter
from typing import Any

import numpy as np

from contractors import _kernel
from contractors._kernel import Basis, Flowpipe, ModelPipe, Space, Tape
from contractors.catalogue.tally import Tally
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.expressions.expression import Expression, rational
from contractors.models.spaces import space_of
from dacsp.search.branch import Branch, Examined
from dacsp.search.examiner import Examiner

_FIELDS = [name for name in Expression.__slots__ if name != "__weakref__"]
_ARGUMENTS: dict[type, Callable[[Any], object]] = {
    Tube: attrgetter("instants", "cells"),
    **{kind: attrgetter(*(field.name for field in fields(kind))) for kind in (Branch, Domain, Examined, Tally)},
}


class Wire:
    """One end of one exchange. What both ends have already goes by its number.

    That includes the pipes of a task, so the branches of its reply share them just as they would in one process.
    """

    def __init__(self, examiner: Examiner) -> None:
        analysis, network = examiner.analysis, examiner.analysis.network
        self._known: list[object] = [analysis, network, network.field, network.conditions, *examiner.ledger.fixtures()]

    def pack(self, value: object) -> bytes:
        file = io.BytesIO()
        _Packer(file, self._known).dump(value)
        return file.getvalue()

    def unpack(self, data: bytes) -> Any:
        return _Unpacker(data, self._known).load()


def pack_examiner(examiner: Examiner) -> bytes:
    """For a process that shares no memory. Expressions go blank and are filled in after, so their depth is no limit."""
    import cloudpickle

    blanks: list[Expression] = []

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if not isinstance(value, Expression):
                return _kernel_recipe(value) or super().reducer_override(value)
            if isinstance(value.payload, Fraction):
                return rational, (value.payload,)
            blanks.append(value)
            return Expression, ()

    file = io.BytesIO()
    packer = Packer(file, protocol=5)
    packer.dump(examiner)
    while blanks:
        batch, blanks[:] = blanks[:], []
        packer.dump([(blank, [getattr(blank, name) for name in _FIELDS]) for blank in batch])
    packer.dump([])
    return file.getvalue()


def unpack_examiner(data: bytes) -> Examiner:
    unpacker = pickle.Unpickler(io.BytesIO(data))
    examiner: Examiner = unpacker.load()
    while batch := unpacker.load():
        for blank, values in batch:
            for name, value in zip(_FIELDS, values, strict=True):
                setattr(blank, name, value)
    return examiner


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, known: list[object]) -> None:
        super().__init__(file, protocol=5)
        self._known, self._numbers = known, {id(each): number for number, each in enumerate(known)}

    def reducer_override(self, value: object) -> Any:
        # The first two ways take half as long as the usual ones.
        if (arguments := _ARGUMENTS.get(type(value))) is not None:
            return type(value), arguments(value)
        if type(value) is np.ndarray and value.flags.c_contiguous:
            return np.ndarray, (value.shape, value.dtype, bytearray(value.data))
        if (number := self._numbers.get(id(value))) is not None:
            return Wire, ("recall", number)
        recipe = _kernel_recipe(value)
        if type(value) in (Flowpipe, ModelPipe):
            self._known.append(value)
            return Wire, ("learn", recipe)
        return recipe or NotImplemented


class _Unpacker(pickle.Unpickler):
    """The name of `Wire` stands for this end of it."""

    def __init__(self, data: bytes, known: list[object]) -> None:
        super().__init__(io.BytesIO(data))
        self._known = known

    def find_class(self, module: str, name: str) -> Any:
        known = self._known

        def end(verb: str, subject: Any) -> object:
            if verb == "recall":
                return known[subject]
            known.append(subject[0](*subject[1]))
            return known[-1]

        return end if (module, name) == (__name__, "Wire") else super().find_class(module, name)


def _kernel_recipe(value: object) -> tuple[object, Sequence[object]] | None:
    if type(value) is Flowpipe:
        return _flowpipe, (_kernel.state_of(value),)
    if type(value) is ModelPipe:
        return _model_pipe, (_kernel.shape_of(value), _kernel.state_of(value))
    if type(value) is Tape:
        return _tape, (_kernel.state_of(value),)
    if type(value) is Space:
        return space_of, (value.variables, value.order, value.basis)
    return None


def _flowpipe(state: bytes) -> Flowpipe:
    return _kernel.read_flowpipe(state)


def _model_pipe(shape: tuple[int, int, Basis], state: bytes) -> ModelPipe:
    return _kernel.read_model_pipe(space_of(*shape), state)


def _tape(state: bytes) -> Tape:
    return _kernel.read_tape(state)
