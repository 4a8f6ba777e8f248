"""Forked workers: when they start, and what becomes of a search when they or their parent fail."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from contractors._kernel import call_in_default_mode
from dacsp import CodacContractor, Contractor, ProblemError, Strategy
from dacsp.search import dispatch, resources
from tests.planted.searches import continuum, every_bit, roots, waves

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="workers are forks")


class InWorker(Contractor):
    """Removes nothing. It acts in a worker, and the parent is slow until that has happened."""

    def __init__(self, act, flag):
        self.act, self.flag, self.parent = act, flag, os.getpid()

    def contract(self, domain):
        if os.getpid() != self.parent:
            self.flag.write_text(str(os.getpid()))
            self.act()
        elif not self.flag.exists():
            time.sleep(0.02)


@pytest.fixture(autouse=True)
def forks(monkeypatch):
    """Workers start at once. It gives their ids, and checks that none is left."""
    pids, fork = [], os.fork
    monkeypatch.setattr(dispatch, "WARM_UP", 0)
    monkeypatch.setattr(os, "fork", lambda: pids.append(fork()) or pids[-1])
    monkeypatch.delenv(resources.WORKERS_VARIABLE, raising=False)
    yield pids
    assert not any(map(is_running, pids))


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")


@pytest.mark.parametrize("search", [lambda: roots(60), continuum])
def test_any_number_gives_the_same_bits(search, forks):
    ask, check = search()
    check(alone := ask(workers=1))
    assert not forks
    assert every_bit(ask(workers=2)) == every_bit(ask(workers=4)) == every_bit(alone)
    assert 2 <= len(forks) <= 4


def test_the_default_is_one_process_for_each_core(monkeypatch, forks):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    roots()[0]()
    assert not forks
    monkeypatch.setattr(dispatch, "cores", lambda: 2)
    roots()[0]()
    assert len(forks) == 1
    monkeypatch.setenv(resources.WORKERS_VARIABLE, "1")
    roots()[0]()
    assert len(forks) == 1
    monkeypatch.setenv(resources.WORKERS_VARIABLE, "all")
    with pytest.raises(ProblemError, match="DACSP_WORKERS=all"):
        roots()[0]()


def test_a_contractor_of_a_user_is_copied_only_on_request(monkeypatch, forks, tmp_path):
    monkeypatch.setattr(dispatch, "cores", lambda: 2)
    ask, check = roots(2)
    check(ask(strategy=_with(InWorker(None, tmp_path))))
    assert not forks


def _with(contractor):
    return Strategy(["automatic", contractor])


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_worker_that_dies_or_hangs_loses_nothing(fate, tmp_path):
    (ask, check), flag = roots(60), tmp_path / "flag"
    check(ask(workers=3, strategy=_with(InWorker(lambda: os.kill(os.getpid(), fate), flag))))
    assert flag.exists()


@pytest.mark.parametrize("pickles", [True, False])
def test_the_error_of_a_worker_reaches_the_caller(pickles, tmp_path):
    def fail():
        raise LookupError("no such table", *([] if pickles else [lambda: None]))

    with pytest.raises(LookupError if pickles else RuntimeError, match="no such table") as caught:
        roots(200)[0](workers=2, strategy=_with(InWorker(fail, tmp_path / "flag")))
    assert "in fail" in caught.value.__notes__[0]


def test_ctrl_c_does_not_wait_for_a_worker(tmp_path):
    def interrupt():
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(600)

    problem, x, found = waves(200)
    result = problem.solve(workers=2, strategy=_with(InWorker(interrupt, tmp_path / "flag")))
    assert result.status == "partial" and "Ctrl-C" in result.message
    boxes = [cluster[x] for cluster in (*result.solutions, *result.undecided)]
    assert all(any(box.lo - 1e-9 <= root <= box.hi + 1e-9 for box in boxes) for root in found)


def test_a_contractor_of_codac_works_in_a_fork(forks):
    codac = call_in_default_mode(lambda: pytest.importorskip("codac"))
    v = codac.VectorVar(1)
    square = CodacContractor(codac.CtcInverse(codac.AnalyticFunction([v], codac.sqr(v[0])), codac.Interval(0, 10**4)))
    problem, _, _ = waves(60, square.on)
    shared = problem.solve(workers=2)
    assert forks and len(shared.solutions) == 31 and every_bit(shared) == every_bit(problem.solve(workers=1))


def test_it_goes_on_alone_if_it_cannot_fork(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    ask, check = roots()
    check(ask(workers=3))


def _solve_and_check():
    ask, check = roots()
    check(ask(workers=2))


def test_threads_and_daemons_may_have_workers(forks):
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(_solve_and_check) for _ in range(2)]:
            future.result()
    assert len(forks) == 2
    daemon = multiprocessing.get_context("fork").Process(target=_solve_and_check, daemon=True)
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0


SCRIPT = """
import os, sys, time
from dacsp import *
problem = Problem()
x = problem.variable("x", (1, 10**6))
problem.add(sin(x) == 0)
problem.solve(workers=2, memory_limit=0)
print("dacsp.parallel" in sys.modules, flush=True)

class Stuck(Contractor):
    def contract(self, domain, parent=os.getpid()):
        if os.getpid() != parent:
            print(os.getpid(), flush=True)
            while True:
                time.sleep(0.01)

problem.solve(workers=2, strategy=Strategy(["automatic", Stuck()]), time_limit=60)
"""


def test_a_short_search_imports_nothing_and_no_worker_outlives_its_parent(tmp_path):
    (script := tmp_path / "unguarded.py").write_text(SCRIPT)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        try:
            assert parent.stdout.readline() == "False\n"
            assert is_running(worker := int(parent.stdout.readline()))
        finally:
            parent.kill()
        assert parent.stdout.read() == ""  # it ends once the worker has closed its copy
    assert any(not is_running(worker) or time.sleep(0.05) for _ in range(100))
