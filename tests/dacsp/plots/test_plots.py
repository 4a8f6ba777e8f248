"""What is drawn encloses the closed form, and a name is never typeset."""

import subprocess
import sys
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import dacsp
from dacsp import Problem, ProblemError, der, observed
from dacsp.plots import plot_boxes, plot_phase, plot_reach, plot_tree, plot_tube
from dacsp.plots.saving import overview, save_figure

NAME = r"$\broken{$ <b>"


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def lines():
    """x = a + b t, with x(0) in [0, 2] and x(1) in [2, 3]."""
    problem = Problem(time=(0, 1))
    x, a, b = problem.trajectory(NAME), problem.variable("a"), problem.variable("b")
    problem.add(der(x) == b, x(0) == a, observed(x, [0, 1], [1, 2.5], error=[1, 0.5]))
    return problem.solve(), x


def covers(collection, point):
    return any(path.contains_point(point) for path in collection.get_paths())


@pytest.mark.parametrize("is_loaded", [False, True])
def test_tube_with_inner_bounds_and_measurements(lines, ax, is_loaded, tmp_path):
    result, x = lines
    result.save(tmp_path / "run")
    assert plot_tube(dacsp.load(tmp_path / "run") if is_loaded else result, x, ax) is ax
    assert [covers(ax.collections[0], (0.5, value)) for value in (0.9, 1.01, 2.49, 2.6)] == [False, True, True, False]
    for line, exact, side in zip(ax.lines, (lambda t: 2 * t, lambda t: 2 + t), (1, -1), strict=False):
        inward = side * (line.get_ydata() - exact(line.get_xdata()))
        assert 0 <= inward.min() <= inward.max() < 0.02
    assert [each.tolist() for each in ax.containers[0][2][0].get_segments()] == [[[0, 0], [0, 2]], [[1, 2], [1, 3]]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["solution 1", "inner bound", "measurements"]


def test_boxes_and_phase_plane(lines, ax):
    result, x = lines
    assert covers(plot_boxes(result, "a", x(1), ax).collections[0], (1.9, 2.1))
    assert not covers(ax.collections[0], (1.9, 3.2))
    assert covers(plot_phase(result.solutions[0], x, 2 * x, ax).collections[1], (1, 2))
    for plot, arguments in [(plot_boxes, (x, "a")), (plot_phase, (x, "a")), (plot_tube, ("a",))]:
        with pytest.raises(ProblemError, match="on time"):
            plot(result, *arguments, ax)


def test_tree(ax):
    problem = Problem()
    problem.add(dacsp.sin(problem.variable("x", (-10, 10))) == Fraction(1, 2))
    result = problem.solve()
    edges, *nodes = plot_tree(result, ax).collections
    places = {tuple(place) for each in nodes for place in each.get_offsets().tolist()}
    assert len(places) == len(edges.get_segments()) + 1 == result.statistics.nodes > 7


def test_a_reach_set_says_if_it_is_not_validated(ax):
    reach = SimpleNamespace(times=np.array([0, 1]), bounds=lambda g: (g, g + 1), validated=False)
    assert covers(plot_reach(reach, np.zeros(2), ax).collections[0], (0.5, 0.5))
    assert "floating point, at the instants only" in ax.get_title()


def test_unbounded_tubes_reach_the_edge(ax):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == 1, x(0) >= 0)
    assert covers(plot_tube(problem.contract(), x, ax).collections[0], (0.5, ax.get_ylim()[1]))


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_formats(lines, name, start, tmp_path):
    save_figure(overview(lines[0], NAME), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_missing_extra_says_how_to_install_it():
    code = "import sys; sys.modules['matplotlib'] = None; import dacsp.plots"
    assert b"pip install 'dacsp[plot]'" in subprocess.run([sys.executable, "-c", code], capture_output=True).stderr
