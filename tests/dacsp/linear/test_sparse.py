"""The sparse path's accuracy, against mpmath, SciPy and closed forms."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm, null_space
from scipy.sparse.linalg import spsolve

from dacsp import LinearDAE, ProblemError, Star

PROBLEMS = Path(__file__).parents[3] / "problems" / "linear"


@pytest.fixture(scope="module")
def stokes():
    return runpy.run_path(str(PROBLEMS / "stokes.py"))["stokes"]


@pytest.mark.filterwarnings("ignore:floating point cannot tell")
@pytest.mark.seeds(6)
def test_hidden_pencils(hidden, seed):
    known = hidden(seed, spread=20 * (seed % 2))
    reach, g = known.system("sparse").reach(known.star, 1.7, 7), known.direction()
    lower, upper = reach.bounds(g)
    for k in (0, 1, 7):
        values = [float(value) for value in known.values(g, reach.times[k])]
        assert [lower[k], upper[k]] == pytest.approx([min(values), max(values)], rel=1e-6, abs=1e-6)


def test_stokes_flow_on_the_way(stokes, segment):
    E, A, B = stokes(8)
    faces = int(E.diagonal().sum())
    system, A = LinearDAE(E, A, B), A.toarray()
    reach = system.reach(system.consistent(segment(np.eye(len(A) + 1)[-1])), 0.05, 20)
    free = null_space(A[faces:, :faces])
    rates = free.T @ A[:faces, :faces] @ free
    for k in (1, 20):
        exact = free @ np.linalg.solve(rates, (expm(rates * reach.times[k]) - np.eye(len(rates))) @ free.T @ B[:faces])
        assert reach.star(k).V[:faces] == pytest.approx(exact, abs=1e-8)


def test_large_stokes_flow_settles_with_no_dense_matrix(stokes, segment):
    E, A, B = stokes(45)
    tracemalloc.start()
    system = LinearDAE(E, A, B)
    reach = system.reach(system.consistent(segment(np.eye(1, len(B) + 1, len(B))[0])), 2, 50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (system.index, system.method) == (2, "sparse")
    assert reach.star(-1).V[:-1, 0] == pytest.approx(spsolve(A.tocsc(), -B[:, 0]), rel=1e-6, abs=1e-7)
    assert peak < len(B) ** 2


@pytest.mark.parametrize("steps", [1, 300])
def test_undamped_waves_over_many_periods(steps, segment):
    rates = np.linspace(1, 300, 400)
    system = LinearDAE(sparse.identity(800), sparse.kron(sparse.diags(rates), [[0, 1], [-1, 0]]))
    reach = system.reach(segment(np.tile([0.0, 1.0], 400)), 1.5, steps)
    assert reach.star(steps).V[::2, 0] == pytest.approx(np.sin(1.5 * rates), abs=1e-7)


def test_rates_over_fifteen_orders_of_magnitude(segment):
    lags = np.logspace(-15, 0, 200)
    reach = LinearDAE(sparse.diags(lags), -sparse.identity(200)).reach(segment(np.ones(200)), 1, 10)
    for k in (1, 10):
        assert reach.star(k).V[:, 0] == pytest.approx(np.exp(-reach.times[k] / lags), abs=1e-7)


def test_a_lightly_damped_gigahertz_ladder_settles(segment):
    random, difference = np.random.default_rng(0), sparse.diags([1.0, -1.0], [0, 1], shape=(300, 300))
    E = sparse.diags(np.repeat([1e-12, 1e-9], 300) * random.uniform(1, 9, 600))
    A = sparse.bmat([[-1e-5 * sparse.identity(300), difference], [-difference.T, -0.1 * sparse.identity(300)]])
    B, start = np.eye(1, 600, 300)[0], random.standard_normal(601)
    reach = LinearDAE(E, A, B).reach(segment(start), 1, 100)
    assert reach.star(1).V[:-1, 0] == pytest.approx(spsolve(A.tocsc(), -B * start[-1]), abs=1e-8)


def test_growth_is_followed_or_refused(segment):
    def grown(rate):
        return LinearDAE(np.eye(2), np.diag([-1, rate]), method="sparse").reach(segment([1, 1]), 1, 10)

    assert grown(100).bounds([0, 1])[0][-1] == pytest.approx(np.exp(100), rel=1e-8)
    with pytest.raises(ProblemError, match="overflow"):
        grown(1e5)


def among_stable_modes(block):
    rates = sparse.block_diag([sparse.diags(-np.logspace(0, 4, 200)), np.array(block, float)])
    return LinearDAE(sparse.identity(rates.shape[0]), rates)


@pytest.mark.parametrize("rate", [1e4, 1e6, 1e11])
@pytest.mark.parametrize("block", [[[0, 1], [-1, 0]], [[1, 0], [0, -1]]])
def test_a_fast_mode_that_lasts_is_not_taken_for_dead(block, rate, segment):
    with pytest.raises(ProblemError, match="too fast"):
        among_stable_modes(rate * np.array(block)).reach(segment(np.ones(202)), 1, 10)


def test_a_fast_mode_is_followed_on_shorter_steps(segment):
    reach = among_stable_modes([[0, 1e4], [-1e4, 0]]).reach(segment(np.r_[np.ones(200), 0, 1]), 0.1, 100)
    assert reach.star(-1).V[200, 0] == pytest.approx(np.sin(1000), abs=1e-6)


def test_a_slight_part_that_grows_is_not_called_safe(segment):
    """The last state reaches `1e-15 exp(50)`, which is 5e6."""
    with pytest.warns(RuntimeWarning, match="unstable mode") as caught:
        reach = among_stable_modes([[50]]).reach(segment(np.r_[np.ones(200), 1e-15]), 1, 10)
    assert caught[0].filename == __file__
    assert reach.avoids(-np.eye(201)[-1], -1).status != "holds"


def test_verdicts_are_at_the_instants_and_say_so(segment):
    system = LinearDAE(np.eye(2), [[0, 1], [-1, 0]], method="sparse")
    reach = system.reach(segment([0, 1]), 6, 12)
    verdicts = [reach.avoids([-1, 0], -limit) for limit in (1.999, 2 * np.sin(1.5), 1.9)]
    assert [(verdict.status, verdict.time) for verdict in verdicts] == [
        ("holds", None),
        ("unknown", None),
        ("violated", 1.5),
    ]
    assert verdicts[2].counterexample[:, 0] == pytest.approx(2 * np.sin(reach.times))
    assert not any(each.validated for each in [reach, *verdicts])
    for shown in [system, reach, reach.star(1), reach.tube([1, 0]), reach.tube([1, 0]).resample(3), *verdicts]:
        assert "not validated: floating point, at the instants only" in str(shown)


def test_several_rows_at_once():
    star = Star([0, 1], [1, -1], [2, -1])
    reach = LinearDAE(np.eye(2), [[0, 1], [-1, 0]], method="sparse").reach(star, 7, 700)
    assert reach.avoids(-np.eye(2), [-1.42, -1.42]).status == "holds"
    assert reach.avoids(-np.eye(2), [-1.4, -1.4]).time == pytest.approx(0.78)
