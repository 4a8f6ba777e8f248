"""`dacsp reach`, and the scripts in problems/linear."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from dacsp.command_line.main import main

PROBLEMS = Path(__file__).parents[3] / "problems" / "linear"
SCRIPT = """
from dacsp import LinearDAE, Star
system = LinearDAE([[1, 0], [0, 1]], [[0, 1], [-1, 0]])
star = Star([0, 1], [1, -1], [2, -1])
T, steps = 6, 12
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(script, *options):
        (tmp_path / "model.py").write_text(script)
        return main(["reach", str(tmp_path / "model.py"), *options]), "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize(("limit", "status", "code"), [(-3, "holds", 0), (-2, "unknown", 3), (-1, "violated", 4)])
def test_the_worst_verdict_is_the_exit_status(run, limit, status, code):
    found, output = run(f"{SCRIPT}unsafe = [([1, 0], -5), ([1, 0], {limit})]", "--json")
    answer = json.loads(output)
    assert (found, answer["status"], answer["validated"], answer["index"]) == (code, status, True, 0)
    assert answer["unsafe"]["2"]["time"] == (pytest.approx(7 * np.pi / 6) if code == 4 else None)


def test_the_table_and_the_plot_of_the_sparse_path(run, tmp_path):
    pytest.importorskip("matplotlib")
    script = SCRIPT.replace("0]])", "0]], method='sparse')") + "unsafe = {'corner': ([[1, 0], [0, 1]], [-3, -3])}"
    code, output = run(script, "--plot", str(tmp_path / "reach.svg"))
    assert code == 0
    assert "corner      holds (not validated: floating point, at the instants only)" in output
    assert all(text in (tmp_path / "reach.svg").read_text() for text in ("corner, row 2", "not validated"))


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("", "no `unsafe`"),
        ("unsafe = {}", "one pair"),
        ("unsafe = [1, 2]", "one pair"),
        ("del T", "no `T`"),
        ("star = 3", "`star` is of type int"),
        ("T = 'long'; unsafe = [([1, 0], 1)]", "expected a real number"),
        ("unsafe = {'wall': ([1], 1)}", "the unsafe set 'wall': G has the shape"),
    ],
)
def test_a_bad_script_is_named(run, ending, cause):
    code, output = run(SCRIPT + ending)
    assert (code, output.count("\n")) == (2, 1)
    assert cause in output


@pytest.mark.parametrize(
    ("name", "index"), [("rotating_masses", 2), ("rlc_network", 2), ("mass_spring", 3), ("stokes", 2)]
)
def test_the_problems_agree_with_backward_differences(name, index):
    script = runpy.run_path(str(PROBLEMS / f"{name}.py"))
    system, star, end = script["system"], script["star"], script["T"]
    assert system.index == index
    reach = system.reach(star, end, script["steps"])
    E, A, B, Au = (sparse.csc_array(script[each]).astype(float) for each in ("E", "A", "B", "Au"))
    E, A = sparse.block_diag([E, sparse.identity(system.inputs)], "csc"), sparse.bmat([[A, B], [None, Au]], "csc")
    count = 500 if name == "stokes" else 10_000
    first, later = (splu(weight * E - end / count * A) for weight in (1, 1.5))
    states = [star.V, first.solve(E @ star.V)]
    for _ in range(count - 1):
        states.append(later.solve(E @ (2 * states[-1] - states[-2] / 2)))
    states = np.array(states)
    assert (np.abs(reach.star(-1).V - states[-1]).max(axis=1) <= 0.01 * np.abs(states).max(axis=(0, 2)) + 1e-12).all()
    statuses = {reach.avoids(G, f).status for G, f in script["unsafe"].values()}
    assert statuses == {"holds", "violated"}
