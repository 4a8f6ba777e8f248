"""Functions of time that no differential equation gives. They are the columns of a tube after the states."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Indices, Mask
from contractors.domains.tube import Tube
from contractors.relations.field import Field
from contractors.relations.piecewise import TimedTape


@dataclass(frozen=True, eq=False)
class Lookup:
    """The signal is a function's value at another time, which is moved into the span if it is outside."""

    column: int
    function: TimedTape  # of the reals, the time and the columns
    instant: TimedTape  # likewise
    source: int | None  # the column that the function is, if it is one
    offset: Tape | None  # from the reals to the instant less the time, if that does not vary


@dataclass(frozen=True, eq=False)
class Memory:
    """The signal is an integral over the past `s`. Its integrand reads functions, each at its own instant."""

    column: int
    functions: TimedTape  # of the reals, the time and the columns
    instants: TimedTape | None  # of those and s; None if each instant is s
    integrand: TimedTape  # of those, s and the values of the functions


@dataclass(frozen=True, eq=False)
class Signals:
    """A *given* signal is any function within bounds. A *derived* one is a lookup or a memory.

    The bounds of a signal that is not continuous hold at almost all times, and its gates only join its envelopes.
    """

    given: Indices
    derived: tuple[Lookup | Memory, ...]
    is_continuous: Mask  # of each column
    is_causal: bool  # whether no derived signal reads the future
    is_provable: bool  # whether they depend continuously on the trajectories, and no lookup reads one of them
    measured: Mapping[int, Tube]  # the domains that are tubes, by column
    # A condition that gives a signal's gate, that gate's place in the box, and its sign in the condition.
    definitions: tuple[tuple[int, int, int], ...]
    smooth: Indices  # the states that no signal can reach
    smooth_field: Field | None  # theirs

    @property
    def has_memory(self) -> bool:
        return any(isinstance(signal, Memory) for signal in self.derived)
