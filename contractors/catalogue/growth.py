"""Refuting solutions near infinity, where plain intervals give inf - inf."""

from __future__ import annotations

import numpy as np

from contractors._kernel import Op, Tape
from contractors.arithmetic.boxes import Boxes, Mask, between, divide, is_finite, mignitudes, overlap, points, widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.expressions.algebra import ONE, over, times
from contractors.expressions.expression import Expression, Kind, exactly, operation, raised, rational, symbol
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import postorder
from contractors.relations.conditions import Conditions

_MOST_BOXES, _MOST_WORK = 512, 2_000_000  # at once, and boxes times operations in all
_MOST_OPERATIONS, _MOST_DEGREE, _MOST_UNBOUNDED = 5000, 1000, 12


class Growth(Contractor):
    """Let r be the largest magnitude among the unbounded unknowns, and write each as r u, with e = 1 / r.

    A condition of degree d, divided by r**d, is then an expression in u and e that stays finite at e = 0. If it
    rules out each face |u_i| = 1 for all e up to 1 / least r, the domain holds no solution.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._tapes: dict[bytes, tuple[Tape, Boxes]] = {}

    def contract(self, domain: Domain) -> None:
        box = self.reads(domain)
        unbounded = np.isinf(widths(box))
        least = mignitudes(box)[unbounded].max(initial=0)
        if least < 1 or unbounded.sum() > _MOST_UNBOUNDED or self._conditions.tape.length > _MOST_OPERATIONS:
            return
        tape, ranges = self._tape(unbounded)
        reciprocal = between(0, divide(points(1.0), points(least))[1])
        # Each u has the sign of its unknown, and on one face it is that sign.
        box[unbounded] = between(np.where(box[:, 0] < 0, -1, 0), np.where(box[:, 1] > 0, 1, 0))[unbounded]
        faces = []
        for index, side in np.argwhere(unbounded[:, None] & (box != 0)):
            faces.append(np.concatenate([box, [reciprocal]]))
            faces[-1][index] = box[index, side]
        domain.is_empty |= _is_refuted(tape, ranges, np.array(faces), np.append(unbounded, True))

    def is_idle(self, domain: Domain) -> bool:
        return is_finite(self._conditions.box(domain))

    def reads(self, domain: Domain) -> Boxes:
        return self._conditions.box(domain)

    def _tape(self, unbounded: Mask) -> tuple[Tape, Boxes]:
        """One output for each finite bound: the scaled distance from it."""
        conditions = self._conditions
        key = unbounded.tobytes() + conditions.ranges.outer.tobytes()  # an optimum's cut changes the ranges
        if key not in self._tapes:
            small = symbol(Kind.REAL, "e", None)
            scaled = {leaf: (leaf, int(is_large)) for leaf, is_large in zip(conditions.inputs, unbounded, strict=True)}
            for node in postorder(conditions.outputs, done=scaled):
                scaled[node] = _scaled(node, scaled, small) if node.is_arithmetic else (node, 0)
            outputs, ranges = [], []
            for output, bounds in zip(conditions.outputs, conditions.ranges.outer.tolist(), strict=True):
                for bound, allowed in zip(bounds, ((0, np.inf), (-np.inf, 0)), strict=True):
                    if np.isfinite(bound):
                        pair = scaled[output], (exactly(bound), 0)
                        outputs.append(scaled[output][0] if bound == 0 else _sum(Op.SUB, *pair, small)[0])
                        ranges.append(allowed)
            self._tapes[key] = compile_tape(outputs, [*conditions.inputs, small]), np.array(ranges).reshape(-1, 2)
        return self._tapes[key]


_Scaled = tuple[Expression, int]  # (v, d) stands for v * r**d


def _scaled(node: Expression, known: dict[Expression, _Scaled], small: Expression) -> _Scaled:
    assert isinstance(node.kind, Op)
    op, (a, p), (b, q) = node.kind, known[node.operands[0]], known[node.operands[-1]]
    if op in (Op.ADD, Op.SUB, Op.MIN, Op.MAX):
        return _sum(op, (a, p), (b, q), small)
    if op in (Op.NEG, Op.ABS):
        return operation(op, a), p
    if op is Op.SQRT:
        return operation(op, times(a, small) if p % 2 else a), (p + 1) // 2
    if op in (Op.MUL, Op.SQR, Op.DIV) and abs(p) + abs(q) <= _MOST_DEGREE:
        return (operation(op, a, b), p - q) if op is Op.DIV else (times(a, b), p + q)
    if op is Op.POWN and abs(p * b.payload) <= _MOST_DEGREE:
        return raised(a, b), p * int(b.payload)
    # Anything else takes its operands unscaled. A solution has e > 0, so they are defined there.
    a, b = (over(v, _power(small, d)) if d > 0 else times(v, _power(small, -d)) for v, d in ((a, p), (b, q)))
    return operation(op, a, b if len(node.operands) > 1 else None, node.payload), 0


def _sum(op: Op, first: _Scaled, second: _Scaled, small: Expression) -> _Scaled:
    degree = max(first[1], second[1])
    a, b = (times(value, _power(small, degree - own)) for value, own in (first, second))
    return operation(op, a, b), degree


def _power(small: Expression, exponent: int) -> Expression:
    return raised(small, rational(exponent)) if exponent else ONE


def _is_refuted(tape: Tape, ranges: Boxes, boxes: Boxes, splittable: Mask) -> bool:
    """Bisect all boxes at once, until each misses a range or there are too many."""
    columns, work = np.flatnonzero(splittable), 0
    for level in range(12 * len(columns)):
        boxes = boxes[overlap(tape.evaluate(boxes[0, :0], boxes)[0], ranges).all(axis=1)]
        work += len(boxes) * tape.length
        if not len(boxes) or len(boxes) > _MOST_BOXES or work > _MOST_WORK:
            break
        column = columns[level % len(columns)]
        is_wide = boxes[:, column, 0] < boxes[:, column, 1]
        upper = boxes[is_wide]
        boxes[is_wide, column, 1] = upper[:, column, 0] = upper[:, column].mean(axis=1)
        boxes = np.concatenate([boxes, upper])
    return not len(boxes)
