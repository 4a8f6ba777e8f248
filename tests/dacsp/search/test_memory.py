"""The limit on the memory of a search."""

import math
import sys

import pytest

from dacsp import ProblemError
from dacsp.command_line.main import main
from tests.planted.searches import claim, continuum, optimum, roots, signals, waves


@pytest.mark.parametrize("search", [roots, continuum, signals, claim, optimum], ids=lambda search: search.__name__)
def test_the_message_names_the_option(search):
    answer = search()[0](memory_limit=0.005)
    assert answer.status in ("partial", "unknown")
    assert "memory limit of 0.005 MB. Raise memory_limit (--memory-limit)" in answer.message


def test_an_endless_search_stops_near_the_limit_and_covers_all():
    problem, x, found = waves(100_000)
    result = problem.solve(memory_limit=0.3, workers=1)
    assert result.status == "partial" and 30 < len(result.solutions) < 120
    assert all(abs(each[x].lo - root) < 1e-9 for each, root in zip(result.solutions, found, strict=False))
    boxes = [part[x] for part in result.undecided]
    assert all(any(box.lo - 1e-9 <= root <= box.hi + 1e-9 for box in boxes) for root in found[len(result.solutions) :])


def test_the_values_of_the_option(tmp_path, capsys, monkeypatch):
    ask, check = roots(3)
    check(ask(memory_limit=math.inf))
    for wrong, error in ((-1, ProblemError), (math.nan, ProblemError), ("2 GB", TypeError)):
        with pytest.raises(error, match="memory_limit"):
            ask(memory_limit=wrong)
    monkeypatch.setattr(sys, "path", list(sys.path))
    script = tmp_path / "waves.py"
    script.write_text("from dacsp import *\nproblem = Problem()\nproblem.add(sin(problem.variable('x', (1, 99))) == 0)")
    assert main(["solve", str(script), "--memory-limit", "0.02"]) == 3
    assert "--memory-limit" in capsys.readouterr().out
