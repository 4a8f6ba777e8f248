"""Proofs that a network with signals has a solution that also meets one equation, such as a target at the end."""

import numpy as np

from contractors._kernel import Grade
from contractors.arithmetic.boxes import Boxes, hull
from contractors.domains.domain import Domain
from contractors.enclosures.existence import Zero
from contractors.enclosures.sampler import narrow_readings
from contractors.enclosures.single_run import prove_run
from contractors.relations.network import Network

Controls = tuple[Boxes, Boxes]  # the starts and the values of `prove_run`


def residual(network: Network, run: Domain, row: int) -> Boxes | None:
    """The enclosure of one condition on a run, if it is defined and continuous there."""
    conditions = network.conditions
    narrow_readings(network, run)
    box = conditions.box(run)
    (values,), (grades,) = conditions.tape.evaluate(box[:0], box[None])
    return None if grades[row] == Grade.DOUBTFUL else np.asarray(values[row])


def prove_crossing(network: Network, near: Domain, row: int, below: Controls, above: Controls) -> Zero | None:
    """The intermediate value theorem, along the line between controls that miss the equation on either side.

    Each point of the line has exactly one run, which depends continuously on it. That needs a network without
    derived signals or defined gates, since their fixed points need not be unique.
    """
    signals, (least, most) = network.signals, network.conditions.ranges.outer[row]
    assert signals is not None
    if signals.derived or signals.definitions:
        return None
    found = []
    for starts, values in (below, above, (hull(below[0], above[0]), hull(below[1], above[1]))):
        zero = prove_run(network, near, starts, values)
        if zero is None or (value := residual(network, zero.domain, row)) is None:
            return None
        found.append(value)
    assert zero is not None
    return Zero(zero.domain, np.append(zero.solved, row)) if found[0][1] <= least and most <= found[1][0] else None
