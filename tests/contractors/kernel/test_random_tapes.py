"""Any tape, with any constants, goes through every loop of the kernel. Their enclosures of one solution must meet."""

import math

import numpy as np
import pytest

from contractors._kernel import (
    Basis,
    Method,
    Op,
    Outcome,
    Space,
    Tape,
    available_paths,
    contract_barriers,
    integrate,
    sweep,
)
from contractors.arithmetic.boxes import is_inside, points

EXTREMES = [0, 1, -1, 0.5, 5e-324, -1e-310, 1e-160, 1e160, 1.7e308, -1.7e308, 2.0**53, math.pi / 2, 710]
OPERATIONS = [op for op in Op if op > Op.CONSTANT] + [Op.ADD, Op.SUB, Op.MUL] * 4


def numbers(rng, count, wildness):
    return np.where(rng.random(count) < wildness, rng.choice(EXTREMES, count), rng.uniform(-1, 2, count))


def random_tape(rng, inputs, outputs, wildness):
    values = [*numbers(rng, 3, wildness), rng.choice([-3, -1, 0, 3, 7, 2.0**53 if wildness else 4])]
    code = [(Op.INPUT, i, 0) for i in range(inputs)] + [(Op.CONSTANT, i, 0) for i in range(4)]
    for op in rng.choice(OPERATIONS, rng.integers(1, 12)):
        a, b = rng.integers(len(code), size=2)
        code.append((op, a, inputs + 3 if op == Op.POWN else b))
    chosen = len(code) - 1 - rng.integers(5, size=outputs)
    return Tape(np.array(code, np.int32), points(values), chosen.astype(np.int32), inputs)


def stop_soon():
    """The kernel first asks after 10 ms."""
    return True


@pytest.mark.seeds(4)
def test_boxes_stay_well_formed(seed):
    rng = np.random.default_rng(seed)
    for _ in range(150):
        tape, boxes = random_tape(rng, 3, 2, 0.4), np.sort(numbers(rng, 24, 0.4).reshape(4, 3, 2))
        boxes[rng.random((4, 3, 2)) < [0.1, 0]], boxes[rng.random((4, 3, 2)) < [0, 0.1]] = -math.inf, math.inf
        forms = np.stack([boxes, np.ones_like(boxes)], axis=2)
        results = [tape.evaluate(boxes[0, :0], boxes)[0], tape.linearise(boxes[0, :0], boxes, forms[0, :0], forms)]
        narrowed, included, revised = boxes.copy(), boxes.copy(), boxes.copy()
        tape.narrow_zeros(narrowed, np.array([0, 2]))
        tape.include_zeros(included, np.array([1, 2]))
        tape.hc4_each(revised, np.sort(numbers(rng, 4, 0.4).reshape(2, 2)), 0.1)
        assert not any(np.isnan(each).any() for each in (*results, included))
        for each in (narrowed, revised):
            assert is_inside(each, boxes).all() and (each[..., 0] <= each[..., 1]).all()


def taylor_ends(rng, field, box, span):
    states = len(box) - 1
    limits, columns = np.tile([-math.inf, math.inf], (states, 1)), np.flatnonzero(rng.random(len(box)) < 0.5)
    for path in available_paths():
        pipe = integrate(field, box, columns, box[columns, 0], span, True, False, math.inf, limits, stop_soon, path)
        if pipe.outcome is Outcome.ARRIVED:
            yield pipe.enclose(span[1:])[0, :, 0]


def model_ends(rng, field, box, span):
    """The box's point is at the centre of the models."""
    space = Space(1, int(rng.integers(5)), rng.choice(list(Basis)), str(rng.choice(available_paths())))
    starts = space.constants(box)
    starts[-1, 1 if space.order else -1] += rng.choice([0, 1e-6, 0.1])
    pipe = space.integrate(field, starts, span, True, bool(rng.integers(2)), 1e-3, 1e-12, 0, math.inf, 1e8, stop_soon)
    if pipe.outcome is Outcome.ARRIVED:
        yield space.powers.bound(pipe.at(span[1:], np.zeros((2, 1)))[0], 0.1)[0]


def first_order_ends(field, box, span):
    """None where the start is refuted."""
    instants = points(np.linspace(*span[:, 0], 9))
    for method in (*Method.__members__.values(), None):
        cells = np.tile([-math.inf, math.inf], (17, len(box) - 1, 1))
        cells[0] = box[1:]
        if method is None:
            survives = contract_barriers(field, box[:1], instants, cells, True, stop_soon)
        else:
            survives = sweep(field, box[:1], instants, cells, method, True, -1, 4, stop_soon) >= 0
        assert not np.isnan(cells).any()
        yield cells[-1] if survives else None


@pytest.mark.seeds(6)
def test_all_methods_agree_on_a_solution_that_exists(seed):
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(40):
        states, wildness = int(rng.choice([1, 2, 3, 5, 9])), rng.choice([0, 0, 0.3])
        field, box = random_tape(rng, states + 2, states, wildness), points(numbers(rng, states + 1, wildness))
        span = points(np.cumsum([rng.choice([0, 0.3]), rng.choice([1e-3, 0.25, 1])]))
        proved = [*taylor_ends(rng, field, box, span), *model_ends(rng, field, box, span)]
        others = list(first_order_ends(field, box, span))
        if proved:
            assert all(each is not None for each in others)
            ends = np.array(proved + others)
            assert (ends[..., 0].max(axis=0) <= ends[..., 1].min(axis=0)).all()
            compared += 1
    assert compared >= 5
