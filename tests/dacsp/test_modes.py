"""Whatever mode a thread is in, each question gets the same answer to the last bit, and the mode is left as it was."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import openpyxl
import pytest

import contractors
import dacsp
from contractors.arithmetic.mode import in_default_mode
from dacsp import Interval, LinearDAE, Problem, ProblemError, Star, Strategy, Tube, der, exp, integral, one_of, sin
from dacsp.search import dispatch
from tests.copies import ROOT
from tests.modes import CAN_SET_MODES, MODES, environment

pytestmark = pytest.mark.skipif(not CAN_SET_MODES, reason="needs the layout of fenv_t")

TINY, THIRD = 3e-310, Fraction(1, 3)


def bits(value):
    """In a form that no mode can make compare wrongly."""
    if isinstance(value, dacsp.Result):
        return value.status, repr(value), bits(value.optimum), [bits(each.gap) for each in value.solutions]
    if isinstance(value, dacsp.Verdict):
        return repr(value), bits(value.time)
    if isinstance(value, Tube):
        return repr(value), *map(bits, (value.cells, value.times, value.lower, value.volume))
    if isinstance(value, list | tuple):
        return list(map(bits, value))
    return np.asarray(value).tobytes() if isinstance(value, float | np.ndarray) else value


def decay(start, room=0):
    problem = Problem(time=(0, 0.7))
    x = problem.trajectory("x")
    problem.add(der(x) == -x * (1 + sin(x) / 3), x(0).within(start, start + room) if room else x(0) == start)
    return problem, x


def read(result, x):
    (solution,) = result.solutions
    return result, solution[x(THIRD)], solution.inner(x(0.5)), result[x], result[x](0.1), result[exp(x)].resample(7)


def boundary_problem(_):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -exp(x), x(0) == 0, x(1) == 0, der(x)(0).within(-1, 2))
    return read(problem.solve(), x)


def subnormal_trajectory(_):
    problem, x = decay(TINY)
    return read(problem.solve(), x), problem.verify(x(0) > 0), problem.verify(x(0) <= 0), repr(problem)


def subnormal_roots(_):
    problem = Problem()
    a, b = problem.variable("a", (-TINY, TINY)), problem.variable("b", Interval(5e-324, TINY))
    problem.add(one_of(a / TINY == THIRD, a.within(-TINY, -1e-311)), b.outside(0, 1e-320), b + 1e-315 * a <= 1e-312)
    result = problem.solve(gap=0.5)
    with pytest.raises(ProblemError, match="reversed"):
        problem.variable("c", (TINY, 5e-324))
    return result, result[a], result[b], result[b / TINY], result[a * 1e-320 + b]


def continuum(_):
    problem, x = decay(THIRD, 1)
    return read(problem.solve(), x), problem.minimize(integral(x)(0.7), tol=1e-3), problem.verify(x(0.5) <= 0.5)


def sweeps(_):
    problem, x = decay(THIRD, THIRD)
    return read(problem.solve(strategy=Strategy(["CIDG"], slicing="all", max_tube_diam=0.3, max_slices=40)), x)


def signal(_):
    problem = Problem(time=(0, 1))
    measured = Tube.from_samples([0, 0.3, 1], [TINY, 0.1, 0.3], error=[TINY, 0.01, 0.1], slope=1.1)
    x, u = problem.trajectory("x"), problem.input("u", measured)
    problem.add(der(x) == u - x, x(0) == 0)
    return measured, measured(0.1), measured.resample(3), read(problem.solve(gap=0.2), x)


def by_hand(_):
    x, slope = Tube.over([0, 0.1, 0.7]), Tube.over([0, 0.1, 0.7], Interval(TINY, 0.3))
    x.gates[0] = TINY
    contractors.contract_derivative(x, slope)
    return x, x.lengths()


def dae(_):
    problem = Problem(time=(0, 0.6))
    x, y = problem.trajectory("x"), problem.trajectory("y", (0.1, 3))
    problem.add(der(x) == y, y**2 == x + 0.3, x(0) == 0.1)
    return read(problem.solve(), y), repr(problem.analysis())


def files(folder):
    answers = []
    for problem, _ in (decay(TINY), decay(THIRD, 1)):
        problem.solve().save(folder / "result.npz")
        loaded = dacsp.load(folder / "result.npz")
        loaded.to_csv(folder / "result.csv", slices=3)
        answers += loaded, loaded["x"], loaded["x"](0.3), loaded.solutions[0].inner("x")
        answers.append((folder / "result.csv").read_text())
    return answers


def tables(folder):
    book = openpyxl.Workbook()
    for row in (["t", "x"], [0.1, 0.7], [0.3, 3.3e-5], [0.6, 1.1]):
        book.active.append(row)
    in_default_mode(book.save)(folder / "table.xlsx")
    (folder / "table.csv").write_text("t,x\n0.1,0.7\n0.3,3e-310\n0.6,0.50000000000000000001\n")
    found = [dacsp.read_measurements(folder / name) for name in ("table.csv", "table.xlsx")]
    problem = Problem(time=(0, 1))
    constraints = dacsp.observed(problem.trajectory("x"), found[0]["t"], found[0]["x"], error=TINY, relative=0.1)
    return [table[name] for table in found for name in "tx"], [each.mark() for each in constraints]


def linear(method):
    def scenario(folder):
        (folder / "A.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n-0.3\n1.1\n0.7\n-0.1\n")
        (folder / "E.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 3.3\n")
        system = LinearDAE.read(E=folder / "E.mtx", A=folder / "A.mtx", method=method)
        star = system.consistent(Star([THIRD, 0.1], [1, -1], [THIRD, -TINY]))
        reach = system.reach(star, THIRD, 3)
        verdicts = reach.avoids([1, 0], -0.01), reach.avoids([-1, 0], -0.2)
        return star.V, star.d, reach.times, reach.bounds([1, 0.1]), reach.tube([1, 0]), reach.star(2).V, verdicts

    scenario.__name__ = f"{method}_linear_dae"
    return scenario


SCENARIOS = [boundary_problem, subnormal_trajectory, subnormal_roots, continuum, sweeps, signal, by_hand, dae]
SCENARIOS += [files, tables, linear("exact"), linear("sparse")]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.__name__)
def test_threads_in_all_modes_at_once(scenario, tmp_path):
    together = threading.Barrier(len(MODES))

    def run(mode):
        folder = tmp_path / "{:x}-{:x}".format(*mode)
        folder.mkdir()
        with environment(*mode):
            together.wait()
            return bits(scenario(folder))

    expected = bits(scenario(tmp_path))
    with ThreadPoolExecutor(len(MODES)) as pool:
        for mode, found in zip(MODES, pool.map(run, MODES), strict=True):
            assert found == expected, mode


@pytest.mark.parametrize("mode", MODES[::2])
def test_workers_that_inherit_a_mode(mode, monkeypatch):
    monkeypatch.setattr(dispatch, "WARM_UP", 0)
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (0.1, 40))
    problem.add(der(x) == -k * x, x(0) == TINY, sin(k) == THIRD)

    def answer(workers):
        result = problem.solve(workers=workers)
        return bits([[each[k], each[x(1)], each.proof] for each in result.solutions]), result.statistics.delegated > 0

    with environment(*mode):
        # On a busy machine, the search may end before a worker has done anything.
        found = next(found for found, was_shared in map(answer, [2] * 20) if was_shared)
    assert found == answer(1)[0]


def test_an_error_restores_the_mode():
    def fail(_):
        raise KeyboardInterrupt

    with environment(*MODES[-1]), pytest.raises(KeyboardInterrupt):
        decay(1)[0].solve(progress=fail)


def test_the_mode_during_the_import_does_not_matter(tmp_path):
    program = f"""
from tests.modes import environment
with environment{MODES[-1]}:
    import dacsp.files, dacsp.linear, dacsp.measurements, dacsp.questions.optimisation
from tests.dacsp.test_modes import bits, continuum, subnormal_trajectory
print(bits([continuum(None), subnormal_trajectory(None)]))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == str(bits([continuum(None), subnormal_trajectory(None)]))
