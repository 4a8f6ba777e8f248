"""The scripts in problems/, and the orbits of the benchmarks."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROOFS = {"bratu": ["unique"] * 2, "growth_on_a_circle": ["unique"] * 2, "integro_differential": ["unique"] * 2}


@pytest.mark.parametrize("script", sorted((ROOT / "problems").glob("*.py")), ids=lambda path: path.stem)
def test_script_is_solved_with_proof(script):
    result = runpy.run_path(str(script))["problem"].solve()
    assert result.status == "solved"
    assert [solution.proof for solution in result.solutions] == PROOFS.get(script.stem, ["unique"])


@pytest.mark.parametrize("index", range(6))
def test_orbit_agrees_with_scipy(index, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.orbits import ORBITS

    orbit = ORBITS[index]
    result, state = orbit.solve()
    run = orbit.simulate()
    step = len(run.t) // 4
    for x, value in zip(state, run.y[:, step], strict=True):
        found = result[x(run.t[step])]
        assert (found.lo, found.hi) == pytest.approx((value, value), abs=1e-7)
        assert result[x(orbit.end)].width <= 25 * orbit.capd_width
