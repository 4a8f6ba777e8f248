"""A real Dask cluster of processes on loopback."""

import json
import logging
import os
import signal
import socket
import sys
import threading
import time

import pytest

from dacsp import Contractor, ProblemError, Strategy
from dacsp.command_line.main import main
from dacsp.parallel import cluster
from tests.planted.searches import claim, continuum, every_bit, optimum, roots

distributed = pytest.importorskip("distributed")
SCRIPT = "from dacsp import *\nproblem = Problem()\nx = problem.variable('x', (1, 100))\nproblem.add(sin(x) == 0)\n"


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    # Without a dashboard the scheduler still serves some pages, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        connected.run(exec, "import dacsp.parallel.cluster, dacsp.questions.optimisation", {})
        yield connected


@pytest.fixture
def outcomes(monkeypatch):
    """The search waits for the cluster however busy the machine is. It gives the replies that have come."""
    replies, receive = [], cluster.Cluster.receive

    def record(crew, timeout):
        replies.extend(found := receive(crew, timeout))
        return found

    monkeypatch.setattr(cluster.Cluster, "receive", record)
    monkeypatch.setattr("dacsp.parallel.errands._PATIENCE", 100)
    return replies


@pytest.mark.parametrize("search", [roots, continuum, claim, optimum], ids=lambda search: search.__name__)
def test_a_cluster_changes_no_bit(search, client, outcomes):
    ask, check = search()
    check(shared := ask(client=client))
    assert every_bit(shared) == every_bit(ask(workers=1))
    assert outcomes and all(data for _, data in outcomes)


def _in_worker(act):
    parent = os.getpid()

    class InWorker(Contractor):
        def contract(self, domain):
            if os.getpid() != parent:
                act()

    return Strategy(["automatic", InWorker()])


def test_the_error_of_a_worker_reaches_the_caller(client, outcomes):
    with pytest.raises(ZeroDivisionError):
        roots()[0](client=client, strategy=_in_worker(lambda: 1 / 0))


def test_a_module_that_workers_lack_is_named(client, outcomes, tmp_path, monkeypatch):
    source = "import dacsp\nclass Idle(dacsp.Contractor):\n    def contract(self, domain): pass\n"
    (tmp_path / "only_here.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ProblemError, match=r"cluster could not run.*only_here"):
        roots()[0](client=client, strategy=Strategy(["automatic", __import__("only_here").Idle()]))


def test_a_contractor_that_does_not_pickle_stays_here(client, outcomes):
    (ask, check), lock = roots(4), threading.Lock()
    with pytest.warns(UserWarning, match="cannot be sent to the cluster"):
        check(ask(client=client, strategy=_in_worker(lambda: lock)))
    assert not outcomes


def test_the_command_line(client, outcomes, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (script := tmp_path / "waves.py").write_text(SCRIPT)
    assert main(["solve", str(script), "--json", "--scheduler", client.scheduler.address]) == 0
    assert len(json.loads(capsys.readouterr().out)["solutions"]) == 31 and outcomes


def test_a_closed_client_or_none_at_all(client):
    with pytest.raises(TypeError, match=r"expected a distributed\.Client"):
        roots()[0](client=client.scheduler.address)
    (closed := distributed.Client(client.scheduler.address, set_as_default=False)).close()
    with pytest.raises(ProblemError, match="the client is closed"):
        roots()[0](client=closed)


def test_a_worker_killed_in_mid_search_loses_nothing(client, outcomes, tmp_path):
    (ask, check), flag, calls = roots(100), tmp_path / "killed", []

    def die_once():
        calls.append(time.sleep(0.001))
        if len(calls) > 20 and not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    check(result := ask(client=client, strategy=_in_worker(die_once)))
    assert flag.exists() and result.statistics.delegated


@pytest.mark.parametrize("has_extra", [True, False])
def test_no_scheduler_or_no_extra_is_one_message(has_extra, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 0.3)
    if not has_extra:
        monkeypatch.setitem(sys.modules, "distributed", None)
    (script := tmp_path / "waves.py").write_text(SCRIPT)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main(["solve", str(script), "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert ("no scheduler answers" if has_extra else "pip install 'dacsp[dask]'") in line
