import numpy as np
import pytest

from contractors.arithmetic.boxes import between, points
from contractors.domains.domain import Domain
from dacsp import Interval, ProblemError, Tube


@pytest.fixture
def ramp():
    """Encloses x(t) = t on [0, 3]."""
    lows, highs = [0, 0, 1, 1, 2, 2, 3], [0, 1, 1, 2, 2, 3, 3]
    return Tube(points([0.0, 1, 2, 3]), between(lows, highs)[:, None])


def test_slices_and_volume(ramp):
    assert (ramp.times.tolist(), ramp.lower.tolist(), ramp.upper.tolist()) == ([0, 1, 2, 3], [0, 1, 2], [1, 2, 3])
    assert ramp.volume == 3
    assert repr(ramp) == "<Tube in [0, 3] for t in [0, 3], 3 slices>"


def test_a_gate_is_used_at_its_instant_and_an_envelope_elsewhere(ramp):
    assert [ramp(t) for t in (0, 1, 1.5, 3)] == [Interval(0, 0), Interval(1, 1), Interval(1, 2), Interval(3, 3)]
    with pytest.raises(ProblemError, match="4"):
        ramp(4)


def test_bounds_over_several_slices(ramp):
    assert ramp.bounds(np.array([[0.5, 1.5], [1.25, 2.5], [2.25, 2.5]]))[:, 0].tolist() == [[0, 2], [1, 3], [2, 3]]
    assert (ramp.resample(2).lower.tolist(), ramp.resample(2).upper.tolist()) == ([0, 1], [2, 3])


def test_an_inexact_gate_counts_only_when_it_is_named(ramp):
    ramp.instants[1] = 0.99, 1.01
    assert ramp.bounds(ramp.instants[1:2])[0, 0].tolist() == [0, 2]
    assert ramp.bounds(ramp.instants[1:2], named=[1])[0, 0].tolist() == [1, 1]


@pytest.mark.parametrize(("slices", "error"), [(0, ProblemError), (10**9, ProblemError), (2.5, TypeError)])
def test_bad_slice_counts(ramp, slices, error):
    with pytest.raises(error):
        ramp.resample(slices)


def test_labels_survive_insertion_and_slices_join_by_their_hull(ramp):
    domain = Domain(np.zeros((0, 2)), ramp, np.arange(4))
    assert (domain.label_at(0.5), domain.label_at(0.5), domain.label_at(2)) == (4, 4, 2)
    assert [domain.gate(label)[0].tolist() for label in (1, 4)] == [[1, 1], [0, 1]]
    domain.nodes = [4]
    domain.keep_gates([0, 3, 4])
    assert domain.instant(domain.nodes[0]).tolist() == [0.5, 0.5]
    assert domain.tube.envelopes[:, 0].tolist() == [[0, 1], [0, 3]]


@pytest.mark.seeds(10)
def test_bounds_are_the_hull_of_the_slices_that_are_crossed(seed):
    pick = np.random.default_rng(seed)
    slices = int(pick.choice([1, 2, 9, 37, 500]))
    cells = np.sort(pick.normal(size=(2 * slices + 1, 2, 2)))
    tube = Tube(np.arange(slices + 1.0).repeat(2).reshape(-1, 2), cells)
    times = np.sort(pick.integers(0, 2 * slices + 1, size=(300, 2))) / 2
    for (lo, hi), found in zip(times, tube.bounds(times), strict=True):
        rows = cells[int(2 * lo)][None] if lo == hi else tube.envelopes[int(lo) : int(np.ceil(hi))]
        assert (found[:, 0] == rows[..., 0].min(axis=0)).all()
        assert (found[:, 1] == rows[..., 1].max(axis=0)).all()
