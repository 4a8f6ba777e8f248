"""Checkpoints: a search that is stopped in any way goes on from its file, and no other file is trusted or touched."""

import errno
import hashlib
import json
import math
import os
import random
import signal
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest

from contractors.expressions.expression import named_number
from dacsp import Contractor, Problem, ProblemError, Tube, der, one_of, sin
from dacsp.analysis.digest import digest
from dacsp.command_line.main import main
from dacsp.files import checkpoint
from dacsp.search import resumption
from dacsp.search.statistics import Statistics
from tests.planted.searches import SEARCHES, claim, roots, waves


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.checkpoint"


@pytest.fixture
def visits(monkeypatch):
    """Runs a question with Ctrl-C after so many nodes. Gives its answer and its nodes."""

    def run(ask, most=math.inf, **options):
        nodes, visit = [], Statistics.visit

        def counted(statistics, *arguments):
            nodes.append(visit(statistics, *arguments))
            if len(nodes) == most:
                signal.raise_signal(signal.SIGINT)

        with monkeypatch.context() as patch:
            patch.setattr(Statistics, "visit", counted)
            return ask(workers=1, **options), len(nodes)

    return run


@pytest.mark.parametrize("search", SEARCHES, ids=lambda search: search.__name__)
def test_each_kind_resumes_with_less_to_do(search, path, visits):
    ask, check = search()
    whole, nodes = visits(ask)
    stopped, _ = visits(ask, 3 * nodes // 4, checkpoint=path)
    assert "Ctrl-C" in stopped.message
    # The problem is stated afresh, as it would be in another process.
    ask, check = search()
    resumed, left = visits(ask, checkpoint=path)
    check(resumed)
    # When a counterexample turns up is a matter of luck.
    assert resumed.status == whole.status and (left < nodes or whole.status == "violated")
    check(ask(checkpoint=path))


def test_a_claim_goes_on_where_it_stopped_again_and_again(path, visits):
    ask, _ = claim()
    whole, nodes = visits(ask)
    answers = [visits(ask, 3 * nodes // 4, checkpoint=path)[0] for _ in range(3)]
    assert answers[0].status == "unknown" and answers[-1].message == whole.message


def test_a_time_limit_of_zero_keeps_what_was_saved(path, visits):
    ask, check = roots()
    visits(ask, 30, checkpoint=path)
    (before,) = checkpoint.read(path).covers.values()
    assert ask(checkpoint=path, time_limit=0).status == "partial"
    (after,) = checkpoint.read(path).covers.values()
    assert len(after.numbers) == len(before.numbers)
    check(ask(checkpoint=path))


SCRIPT = """
import os, time
from dacsp import *
problem = Problem()
x = problem.variable("x", (1, 190))
problem.add(sin(x) == 0)
if "SLOWLY" in os.environ:
    Statistics.visit = lambda *arguments, visit=Statistics.visit: time.sleep(0.05) or visit(*arguments)
"""


def test_a_run_killed_with_sigkill_resumes(path, tmp_path, capsys, monkeypatch):
    (script := tmp_path / "waves.py").write_text(SCRIPT)
    call = ["solve", str(script), "--checkpoint", str(path), "--json"]
    with subprocess.Popen([sys.executable, "-m", "dacsp", *call], env={**os.environ, "SLOWLY": "1"}) as run:
        while not path.exists() and run.poll() is None:
            time.sleep(0.01)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    assert waves_to(190).solve(checkpoint=path, time_limit=0).statistics.restored > 1
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert main(call) == 0
    found = json.loads(capsys.readouterr().out)["solutions"]
    assert [each["proof"] for each in found] == ["unique"] * 60
    assert np.allclose([each["values"]["x"] for each in found], np.arange(1, 61)[:, None] * math.pi, 1e-14)


def waves_to(end, name="x"):
    problem = Problem()
    problem.add(sin(problem.variable(name, (1, end))) == 0)
    return problem


def _unknown(problem):
    return problem._model().variables[0]


@pytest.mark.parametrize(
    ("ask", "word"),
    [
        (lambda _, **o: waves_to(10 + Fraction(1, 10**30)).solve(**o), "another problem"),
        (lambda _, **o: waves_to(10, "y").solve(**o), "another problem"),
        (lambda p, **o: p.solve(tol=1e-3, **o), r"another tol \(1e-09, not 0.001\)"),
        (lambda p, **o: p.solve(gap=0.5, **o), "another gap"),
        (lambda p, **o: p.solve(strategy="flow+newton", **o), "another strategy"),
        (lambda p, **o: p.verify(_unknown(p) >= 2, **o), "another question"),
        (lambda p, **o: p.minimize(_unknown(p), **o), "another question"),
    ],
)
def test_that_of_anything_else_is_refused(ask, word, path):
    waves_to(10).solve(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ProblemError, match=word):
        ask(waves_to(10), checkpoint=path)
    assert path.read_bytes() == before


def test_claims_and_objectives_are_told_apart(path):
    x = _unknown(problem := waves_to(10))
    assert problem.verify(x >= 3, checkpoint=path).status == "holds"
    with pytest.raises(ProblemError, match="another question"):
        problem.verify(x >= 4, checkpoint=path)
    path.unlink()
    problem.minimize(x, checkpoint=path)
    with pytest.raises(ProblemError, match="another question"):
        problem.maximize(x, checkpoint=path)


def test_every_part_of_a_problem_is_in_its_digest():
    def stated(end=1, kind="input", sample=1, make=lambda x, u: der(x) == u):
        problem = Problem(time=(0, end))
        tube = Tube.from_samples([0, 2], [0, sample], error=0.5, between="hold")
        problem.add(make(problem.trajectory("x"), getattr(problem, kind)("u", tube)))
        return digest(problem._model())

    makers = [lambda x, u: der(x, 2) == u, lambda x, u: der(x) <= u, lambda x, u: der(x) < u, lambda x, u: x - u <= 0]
    makers += [lambda x, u: u - x <= 0, lambda x, u: (der(x) == u).during(0, 0.5), lambda x, u: one_of(der(x) == u)]
    others = [stated(end=2), stated(kind="trajectory"), stated(sample=2), *(stated(make=make) for make in makers)]
    assert stated() == stated() and len({stated(), *others}) == 1 + len(others)
    assert stated(make=lambda x, u: x + u <= 0) == stated(make=lambda x, u: u + x <= 0)


def test_a_value_at_a_switch_resumes_too(path):
    def stated():
        problem = Problem(time=(0, 1))
        x, k = problem.trajectory("x"), problem.variable("k", (1, 20))
        problem.add((der(x) == k).during(0, 0.1), (der(x) == 1).during(0.1, 1), x(0) == 0, sin(k) == 0)
        return problem

    first, second = stated(), stated()
    first.solve(checkpoint=path)
    assert second.solve(checkpoint=path).statistics.restored == 6
    shares = [named_number(f"a share {number}", (0.0, 1.0)) for number in range(3)]
    assert digest(shares[0], shares[1]) == digest(shares[1], shares[2]) != digest(shares[0], shares[0])


@pytest.mark.parametrize("content", [b"", b"t,x\n0,1\n", b"PK\x03\x04", b"dacsp checkpoint\n", b"dacsp checkpoint 2\n"])
def test_another_file_is_left_alone(content, path):
    path.write_bytes(content)
    with pytest.raises(ProblemError, match="format 2" if b"2" in content else "is not a checkpoint"):
        waves_to(10).solve(checkpoint=path)
    assert path.read_bytes() == content


def test_any_damage_is_noticed(path):
    waves_to(7).solve(checkpoint=path)
    whole = path.read_bytes()
    for place in [*range(90), *range(90, len(whole), 13), len(whole) - 1]:
        for wrong in (whole[:place], whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :]):
            path.write_bytes(wrong)
            with pytest.raises(ProblemError, match="checkpoint"):
                checkpoint.read(path)


@pytest.mark.parametrize("header", [b"[]", b"{}", b"[" * 10**5, b'{"identity": {}, "searches": [["a", 0, 9]]}'])
def test_a_wrong_header_under_a_right_checksum(header, path):
    path.write_bytes(b"dacsp checkpoint 1\n%s\n%s\n" % (hashlib.sha256(header + b"\n").hexdigest().encode(), header))
    with pytest.raises(ProblemError, match="damaged: its header"):
        checkpoint.read(path)


@pytest.mark.seeds(40)
def test_wrong_numbers_under_a_right_checksum_prove_nothing_false(seed, path):
    problem, pick = waves_to(7), random.Random(seed)
    problem.solve(checkpoint=path)
    saved = checkpoint.read(path)
    ((key, cover),) = saved.covers.items()
    numbers = cover.numbers.copy()
    numbers[pick.randrange(len(numbers))] = pick.choice([math.nan, math.inf, -1, 0, 0.5, 2, 10, 1e18])
    checkpoint.write(path, checkpoint.Saved(saved.identity, {key: checkpoint.Cover(0, numbers)}))
    try:
        found = [each["x"] for each in problem.solve(checkpoint=path).solutions if each.proof != "unproved"]
    except ProblemError as error:
        assert "damaged" in str(error)
    else:
        assert all(min(abs(box.lo - math.pi), abs(box.lo - 2 * math.pi)) < 1e-9 for box in found)


def test_a_full_disk_does_not_end_the_search(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    monkeypatch.setattr(resumption, "_SHORTEST", 0)
    ask, check = roots(4)
    with pytest.warns(UserWarning, match="could not be written: No space"):
        check(ask(checkpoint=path))
    assert not list(path.parent.iterdir())


def test_bad_calls(path, tmp_path, capsys):
    class Idle(Contractor):
        def contract(self, domain):
            pass

    with pytest.raises(ProblemError, match="whether the contractor of Idle"):
        waves(2, Idle().on)[0].solve(checkpoint=path)
    with pytest.raises(TypeError, match="checkpoint=True"):
        waves_to(7).solve(checkpoint=True)
    with pytest.raises(FileNotFoundError):
        waves_to(7).solve(checkpoint=tmp_path / "missing" / "file")
    assert main(["solve", "waves.py", "--checkpoint", str(path), "--out", str(path)]) == 2
    assert "would overwrite --out" in capsys.readouterr().err
