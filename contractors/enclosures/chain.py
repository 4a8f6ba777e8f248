"""Many legs as one. The nodes between them are *hidden*: they are eliminated from the linear system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contractors._kernel import Flowpipe, condense, enclose_chain
from contractors.arithmetic.boxes import Boxes, Floats, Indices
from contractors.enclosures.leg import ROUGH_SHARE, Leg, MeanValueLeg


@dataclass(frozen=True, eq=False)
class Pipes:
    """Flowpipes that each start where the one before ends."""

    members: tuple[Flowpipe, ...]
    nbytes: int
    reach: tuple[float, float]
    trusted: float

    def knots(self) -> Floats:
        return np.concatenate([pipe.knots() for pipe in self.members])


@dataclass(frozen=True, eq=False)
class Chain(Leg):
    """Its forms are in the reals and in the states at both of its ends, and hold where all its links do.

    Its enclosures need no link: they come from the offsets of the node before each time.
    """

    pipe: Pipes
    times: Floats  # of the nodes, the ends included
    nodes: Boxes  # their forms
    rows: Boxes  # forms that are zero where the links hold. They take the place of the links
    inputs: Indices  # the unknowns that the pipes start from: the reals, and each node but the last

    @staticmethod
    def of(legs: Sequence[MeanValueLeg], times: Floats, links: Boxes, reals: Indices, states: Indices) -> Chain:
        """`links` gives the offsets of each node as forms in the reals and the node before. `states` numbers them."""
        rows, nodes = condense(links)
        pipes, is_affine = [leg.pipe for leg in legs], all(leg.is_affine for leg in legs)
        ends = float(times[0]), float(times[-1])
        joined = Pipes(tuple(pipes), sum(pipe.nbytes for pipe in pipes), ends, pipes[-1].trusted)
        columns, inputs = np.concatenate([reals, states[0], states[-1]]), np.concatenate([reals, states[:-1].ravel()])
        return Chain(joined, columns, reals[:0], True, is_affine, np.array(sorted(ends)), times, nodes, rows, inputs)

    def forms(self, times: Boxes) -> Boxes:
        return enclose_chain(self.pipe.members, self.times, self.nodes, times, np.zeros((len(self.inputs), 2)))[1]

    def enclose(self, times: Boxes, offsets: Boxes, share: float = ROUGH_SHARE) -> tuple[Boxes, Boxes]:
        return enclose_chain(self.pipe.members, self.times, self.nodes, times, offsets[self.inputs])
