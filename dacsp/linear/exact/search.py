"""The earliest time at which a star meets an unsafe set, by bisecting the slices that are not proved clear."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat

from contractors.arithmetic import boxes
from dacsp.linear.contact import Contact, first_contact, weighted_sum
from dacsp.linear.exact.slices import Outputs, Slice
from dacsp.linear.rationals import to_floats

MOST_EFFORT = 100_000  # slices
_PROGRAMME_EFFORT = 15  # of a slice that needs HiGHS
_PRODUCTS = 20_000  # of balls, which count as one more slice
_DELAYS = (0, 2**-20, 2**-10, 2**-6, 2**-4, 2**-2, 2**-1)  # in parts of the way to the next instant

TOUCHING = "the reach set touches the unsafe set to within rounding. Move the limits f a little"
OVERFLOW = "the states are beyond the largest double. Shorten T"
EXHAUSTED = "the search reached its limit of work: the motion is too fast for so small a margin. Shorten T"


@dataclass(frozen=True)
class Finding:
    """No time, if the set is avoided. With a time, either a witness or the reason for doubt."""

    time: float | None = None
    witness: fmpq_mat | None = None
    doubt: str = ""


def search(outputs: Outputs, times: boxes.Floats) -> Finding:
    finding, effort = Finding(), 0
    stack, grid_level = [outputs.span()], max(len(times).bit_length(), 6)
    start = outputs.flow.start
    cost = 1 + (start.nrows() + outputs.rows.nrows()) * start.nrows() * start.ncols() // _PRODUCTS
    while stack:
        piece = stack.pop()
        effort += cost
        # On the chord a row is between its values at the gates.
        if (np.minimum(piece.entry.lowest, piece.exit.lowest) > piece.sag).any():
            continue
        if _takes_several_rows(piece):
            effort += _PROGRAMME_EFFORT
            if _is_separated(piece):
                continue
        time = to_floats(fmpq_mat([[piece.end]])).item()
        if effort > MOST_EFFORT:
            return _on_the_grid(outputs, times, Finding(time, doubt=EXHAUSTED))
        is_found = not piece.is_divisible and piece.exit.witness is not None
        if is_found and (witness := outputs.at(time).witness) is not None:  # again, at the double that is reported
            return _shown_by_trace(outputs, times, Finding(time, witness))
        overflows = not (np.isfinite(piece.entry.bend).all() and boxes.is_bounded(piece.exit.forms).all())
        # No bisection can clear a slice that has a gate in doubt. It goes on a little, in search of a witness.
        may_clear = piece.entry.is_clear and piece.exit.is_clear and not overflows
        if piece.is_divisible and (may_clear or piece.exit.witness is not None or piece.level < grid_level):
            stack += reversed(piece.halves())
        elif finding.time is None:
            finding = Finding(time, doubt=OVERFLOW if overflows else TOUCHING)
    return finding if finding.time is None else _on_the_grid(outputs, times, finding)


def _takes_several_rows(piece: Slice) -> bool:
    """Where one row keeps both gates clear, bisection is cheaper than HiGHS, which is then only tried now and then."""
    is_one_row_enough = ((piece.entry.lowest > 0) & (piece.exit.lowest > 0)).any()
    return len(piece.sag) > 1 and (not is_one_row_enough or piece.index % 4 == 0)


def _is_separated(piece: Slice) -> bool:
    """Let the multipliers move in a straight line too. The weighted sum of the chords, less the sag, is then a
    quadratic in time, which is positive if its three Bernstein coefficients are.
    """
    if not (piece.entry.is_clear and piece.exit.is_clear):
        return False
    forms = np.array([piece.entry.forms, piece.exit.forms])
    forms[:, :, 0] = boxes.add(forms[:, :, 0], boxes.between(-piece.sag, piece.sag))
    early, late = (weighted_sum(gate.multipliers, forms) for gate in (piece.entry, piece.exit))
    coefficients = np.array([early[0], boxes.add(early[1], late[0]), late[1]])
    return bool((piece.entry.outputs.polytope.ranges(coefficients)[:, 0] > 0).all())


def _on_the_grid(outputs: Outputs, times: boxes.Floats, doubt: Finding) -> Finding:
    """Where the search gave up, an instant may still have a witness."""
    forms = outputs.forms(np.array(list(outputs.flow.slopes(outputs.rows, len(times) - 1))))
    instant, witness = first_contact(outputs.polytope, forms)
    return doubt if instant is None or witness is None else Finding(float(times[instant]), witness)


def _shown_by_trace(outputs: Outputs, times: boxes.Floats, first: Finding) -> Finding:
    """If the star is unsafe at the next instant, choose a witness that is so too: a trace has only the instants."""
    assert first.time is not None and first.witness is not None
    instant = float(times[np.searchsorted(times, first.time)])
    following = outputs.at(instant)
    if following.witness is None or following.is_unsafe_at(first.witness):
        return first
    for delay in _DELAYS:
        time = first.time + delay * (instant - first.time)
        both = Contact(outputs.polytope, np.concatenate([outputs.at(time).forms, following.forms]))
        if both.witness is not None:
            return Finding(time, both.witness)
    return Finding(instant, following.witness)
