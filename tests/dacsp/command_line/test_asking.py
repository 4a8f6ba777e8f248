"""Claims and objectives on the command line, and the scripts of problems/questions."""

import json
import runpy
import sys
from pathlib import Path

import pytest

from dacsp.command_line.main import main

PROBLEMS = Path(__file__).parents[3] / "problems" / "questions"
HEAD = "from dacsp import *\nproblem = Problem()\nk = problem.variable('k', (1, 2))\n"


@pytest.fixture
def ask(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(command, script, *options):
        if isinstance(script, str):
            (tmp_path / "model.py").write_text(HEAD + script)
        status = main([command, str(tmp_path / "model.py" if isinstance(script, str) else script), "--json", *options])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err

    return call


@pytest.mark.parametrize(
    ("script", "status", "word"),
    [
        ("claim = k * k <= 5", 0, "holds"),
        ("claim = exp(k) <= exp(2)", 3, "unknown"),
        ("claim = [k >= 0, k <= 1.5]", 4, "violated"),
        ("problem.add(k == 3); claim = one_of(k <= 0)", 5, "vacuous"),
    ],
)
def test_verdicts(ask, script, status, word, tmp_path):
    found, report = ask("verify", script, "--plot", str(tmp_path / "a.svg"))
    assert (found, report["status"]) == (status, word)
    assert (report["counterexample"] is not None) == (tmp_path / "a.svg").exists() == (word == "violated")


def test_optima(ask):
    assert ask("minimize", "objective = k")[1]["optimum"] == [1, 1]
    assert ask("maximize", "objective = k", "--gap", "0.1")[1]["optimum"] == [2, 2]


@pytest.mark.parametrize(
    ("command", "script", "words"),
    [
        ("verify", "", "it has no `claim`. Write claim = x <= 1"),
        ("verify", "claim = 1 < 2", "`claim` is of type bool"),
        ("verify", "claim = [k]", "model.py: k is not a constraint"),
        ("minimize", "objective = k <= 1", "`objective` is of type Constraint"),
        ("solve", "import dacsp; dacsp.read_measurements(__file__)", "model.py:4: "),
    ],
)
def test_a_script_without_its_question(ask, command, script, words):
    status, message = ask(command, script)
    assert (status, message.count("\n")) == (2, 1)
    assert words in message


def test_van_der_pol(ask):
    assert ask("verify", PROBLEMS / "van_der_pol.py")[0] == 0


def test_cart(ask):
    status, report = ask("minimize", PROBLEMS / "cart.py", "--tol", "1e-4")
    assert (status, report["optimum"][0] <= 12 <= report["optimum"][1] <= 12.002) == (0, True)


def test_two_compartments(ask):
    data = runpy.run_path(str(PROBLEMS / "two_compartments_data.py"))
    assert data["text"] == (PROBLEMS / "two_compartments.csv").read_text()
    _, report = ask("solve", PROBLEMS / "two_compartments.py", "--time-limit", "1")
    hulls = [cluster["values"] for cluster in (*report["solutions"], *report["undecided"])]
    assert any(all(hull[k][0] <= data[k] <= hull[k][1] for k in ("clearance", "outward", "back")) for hull in hulls)
