"""A validated tube around one row."""

import numpy as np
from flint import fmpq, fmpq_mat

from contractors.arithmetic import boxes
from contractors.domains.tube import Tube
from dacsp.linear.exact.slices import Outputs
from dacsp.linear.rationals import to_boxes

_SAG = 1e-3  # of the row's whole range: a slice that may sag more is bisected
_SPARE_SLICES = 20_000
_MOST_SLICES, _MOST_BALLS = 2**17, 5_000_000  # each gate keeps its state


def enclose(outputs: Outputs, steps: int) -> Tube:
    """On at least `steps` slices if memory allows, and on more where the row bends."""
    pieces, start = [outputs.span()], outputs.flow.start
    most = min(2 * steps + _SPARE_SLICES, _MOST_SLICES, _MOST_BALLS // (start.nrows() * start.ncols()))
    while len(pieces) < min(steps, most // 2):
        pieces = [half for piece in pieces for half in piece.halves()]
    while True:
        forms = np.array([pieces[0].entry.forms[0], *(piece.exit.forms[0] for piece in pieces)])
        gates, sags = outputs.polytope.ranges(forms), np.array([piece.sag[0] for piece in pieces])
        whole = boxes.hull_along(gates)
        allowed = max(_SAG * boxes.widths(whole), 1e-12 * boxes.magnitudes(whole))
        is_loose = (sags > allowed) & [piece.is_divisible for piece in pieces]
        # The worst come first, since they may hide a peak that widens the range.
        is_loose &= sags >= _SAG * sags[is_loose].max(initial=0)
        if not is_loose.any() or len(pieces) + is_loose.sum() > most:
            break
        parts = (piece.halves() if loose else (piece,) for piece, loose in zip(pieces, is_loose, strict=True))
        pieces = [part for pair in parts for part in pair]
    cells = np.empty((2 * len(pieces) + 1, 1, 2))
    cells[::2, 0] = gates
    cells[1::2, 0] = boxes.add(boxes.hull(gates[:-1], gates[1:]), boxes.between(-sags, sags))
    return Tube(to_boxes(fmpq_mat([[fmpq(0), *(piece.end for piece in pieces)]]))[0], cells)
