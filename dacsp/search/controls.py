"""The few numbers by which a run of a problem with signals is steered."""

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, points, widths
from contractors.domains.domain import Domain
from contractors.relations.network import Network

_BLOCKS, _COUPLED_BLOCKS, _MOST_CONTROLS = 256, 128, 1024
_INSIDE = 1 - 2.0**-30  # of a range, whose ends may have been rounded outward


class Range:
    """An unbounded one stays at one value."""

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self.middle = boxes, centres(np.ascontiguousarray(boxes))
        self.radius = np.nan_to_num(widths(boxes) / 2 * _INSIDE, posinf=0)

    def at(self, shares: Floats) -> Floats:
        return np.clip(self.middle + self.radius * shares, self._boxes[..., 0], self._boxes[..., 1])


class Controls:
    """The free starts, and then each given signal on each block of slices. They range from -1 to 1."""

    def __init__(self, network: Network, leaf: Domain) -> None:
        assert network.signals is not None
        self.network, self.given = network, network.signals.given
        tube, slices = leaf.tube, len(leaf.positions) - 1
        blocks = min(_COUPLED_BLOCKS if network.is_coupled else _BLOCKS, _MOST_CONTROLS // max(len(self.given), 1) + 8)
        special = np.sort(leaf.positions[: network.special_gates])
        even = tube.instants[:, 0].searchsorted(np.linspace(tube.instants[0, 0], tube.instants[-1, 0], blocks + 1))
        anchor = leaf.positions[network.anchor.label]
        # The gates at which blocks end, and the block of each gate.
        self.ends = np.unique([0, slices, anchor, *even.clip(0, slices), *special[:: 1 + len(special) // blocks]])
        self.blocks = (self.ends.searchsorted(np.arange(slices + 1), "right") - 1).clip(max=len(self.ends) - 2)
        following = np.concatenate([tube.envelopes, tube.envelopes[-1:]])
        ranges = np.where(network.signals.is_continuous[:, None], tube.gates, following)[:, self.given]
        self.starts, self.signals = Range(network.unknowns(leaf)), Range(ranges)
        for k, column in enumerate(self.given.tolist()):
            if network.signals.is_continuous[column] and (own := network.signals.measured.get(column)) is not None:
                # Between two samples the line through them is a better guess than the middle of their slice.
                middles = centres(np.ascontiguousarray(own.gates[:, 0]))
                self.signals.middle[:, k] = np.interp(tube.instants[:, 0], own.instants[:, 0], middles)
        self.free = len(network.anchor.free)
        self.size = self.free + (len(self.ends) - 1) * len(self.given)

    def at(self, point: Floats) -> tuple[Boxes, Boxes]:
        """The starts and the values for `prove_run`."""
        shares = point[self.free :].reshape(len(self.ends) - 1, -1)[self.blocks]
        return points(self.starts.at(point[: self.free])), points(self.signals.at(shares))

    def nearest(self, gates: Indices) -> Indices:
        """For each gate, the place of an end of a block."""
        return self.ends.searchsorted(gates).clip(max=len(self.ends) - 1)
