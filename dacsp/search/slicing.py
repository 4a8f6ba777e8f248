"""Where a tube needs another gate. The flow adds its own; this adds those at which a path condition binds."""

import numpy as np

from contractors._kernel import form_ranges
from contractors.arithmetic.boxes import Boxes, Floats, widths
from contractors.domains.tube import even_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler
from contractors.relations.conditions import PathCondition
from contractors.relations.network import Network
from dacsp.search.branch import Branch

_OUTWARD = np.array([-1.0, 1.0])
_MOST_SLICINGS = 4  # of one branch
_ZOOMS, _ZOOM_SLICES = 3, 16
# The share of an enclosure that must be out of range, beyond what the gates already show. With one degree of freedom a
# gate can settle a bound for good, so it pays to find the best one.
_WORTHWHILE, _WORTHWHILE_ON_A_CURVE = 0.1, 1e-7


def slice_where_paths_bind(network: Network, branch: Branch) -> bool:
    """Add a gate where the enclosure of a path condition is furthest out of its range."""
    domain, branch.slicings = branch.domain, branch.slicings + 1
    if branch.slicings > _MOST_SLICINGS:
        return False
    if not network.paths or domain.shooting is None or not (domain.shooting.legs or domain.shooting.is_complete):
        return False
    sampler, gates = Sampler(network, domain, is_plain=True), len(domain.positions)
    times = [time for path in network.paths for time in _binding_times(sampler, path)]
    for time in times:
        domain.label_at(time)
    if len(domain.positions) == gates:
        return False
    # The legs hold at the new gates as they are; only the linear system has to be built again.
    domain.shooting.narrow(domain)
    domain.system = None
    return True


def _binding_times(sampler: Sampler, path: PathCondition) -> list[float]:
    grid = natural_grid(sampler.domain, path.first, path.last, 128, 1024)
    gates = sampler.domain.tube.instants[path.gates(sampler.domain)]
    shares = _shares_outside(sampler, path, np.concatenate([gates, grid]))
    at_gates, shares = shares[: len(gates)].max(axis=0), shares[len(gates) :]
    least = 1.5 * np.maximum(at_gates, 0) + (_WORTHWHILE_ON_A_CURVE if sampler.network.freedom == 1 else _WORTHWHILE)
    times = []
    for side in np.flatnonzero(np.isfinite(path.ranges.outer).ravel() | (shares.max(axis=0) > 0)):
        near, values = grid, shares[:, side]
        for _ in range(_ZOOMS):
            peak = int(values.argmax())
            around = slice(max(peak - 1, 0), peak + 2)
            # A parabola through the three values rises above the middle one by less than this.
            rise = (values[peak] - values[around].min()) / 4
            if not (values[peak] + rise > least[side] and rise > least[side] / 8):
                break
            near = even_grid(near[around][0], near[around][-1], _ZOOM_SLICES)
            values = _shares_outside(sampler, path, near)[:, side]
        if values.max() > least[side]:
            times.append(float(near[values.argmax(), 0]))
    return times


def _shares_outside(sampler: Sampler, path: PathCondition, times: Boxes) -> Floats:
    """For each time and each bound, the share of the enclosure that is beyond it. Negative if none is."""
    # The boxes have been cut to the range already, so only the forms can show this.
    found, outer = sampler.at(path.tape, times), path.ranges.outer
    values = form_ranges(found.forms, sampler.chart.box)
    shares = (values - outer) * _OUTWARD / np.maximum(widths(values), 1e-300)[..., None]
    shares = np.where(np.isnan(shares), -1, shares.clip(-1e300, 1e300))
    # Where the expression has no value at all, the whole domain is out of range.
    shares[found.boxes[..., 0] > found.boxes[..., 1]] = 2
    return shares.reshape(len(times), -1)
