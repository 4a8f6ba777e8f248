"""Models, results and progress as people see them."""

import io
import sys

import pytest

from dacsp import Problem, Verdict, der, sin
from dacsp.results import progress


@pytest.fixture
def roots():
    problem = Problem()
    problem.add(sin(problem.variable("<i>[red]$k$", (-10, 10))) == 0.5)
    return problem


def test_a_model_prints_as_its_equations():
    problem = Problem(time=(0, 2))
    x, k = problem.trajectory("x"), problem.variable("k", (1, 3))
    problem.add(der(x) == -k * x, x(0) == 1)
    assert str(problem).splitlines() == [
        "Problem for 0 <= time <= 2",
        "  variables     k",
        "  trajectories  x",
        "  subject to    1 <= k <= 3",
        "                der(x) == -k * x",
        "                x(0) == 1",
    ]
    problem.add([x(1) <= bound for bound in range(300)])
    assert str(problem).endswith("and 103 more constraints")


def test_names_stay_text_in_html(roots):
    result = roots.solve()
    for shown in (roots, result, result.solutions[0], Verdict("violated", "<i>", result.solutions[0])):
        page = shown._repr_html_()
        assert "<table>" in page
        assert "&lt;i&gt;[red]$k$" in page
        assert "<i>" not in page
        assert page.startswith('<div class="tex2jax_ignore mathjax_ignore">')


def test_a_verdict_says_if_it_is_not_validated():
    verdict = Verdict("holds", "", validated=False)
    assert all("floating point, at the instants only" in text for text in (str(verdict), verdict._repr_html_()))


def test_the_callback_sees_the_first_and_the_last_node(roots):
    seen = []
    result = roots.solve(progress=seen.append)
    assert (seen[0].nodes, seen[0].solutions, seen[0].undecided) == (1, 0, 1)
    assert (seen[-1].nodes, seen[-1].solutions, seen[-1].undecided) == (result.statistics.nodes, 7, 0)
    with pytest.raises(TypeError, match="progress='yes'"):
        roots.solve(progress="yes")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_on_a_terminal_only(roots, is_terminal, monkeypatch):
    class Screen(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", Screen())
    monkeypatch.setattr(progress, "_QUIET", 0)
    monkeypatch.setenv("TERM", "xterm")
    roots.solve(progress=True)
    assert ("7 solutions, 0% undecided" in sys.stderr.getvalue()) == is_terminal == bool(sys.stderr.getvalue())
