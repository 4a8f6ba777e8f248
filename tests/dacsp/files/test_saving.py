"""Saved results keep every bit, and damaged ones are refused by name."""

import io
import json
import os
import random
import zipfile
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import dacsp
from dacsp import Problem, ProblemError, der, pi
from dacsp.files import layout

VERSION_1 = Path(__file__).with_name("version_1.npz")  # never write this file again


def assert_same(before, after):
    assert repr(after) == repr(before)
    assert (after.status, after.message, after.optimum) == (before.status, before.message, before.optimum)
    pairs = list(zip([*before.solutions, *before.undecided], [*after.solutions, *after.undecided], strict=True))
    for old, new in [(before, after), *pairs]:
        for name in before._enclosures.variables:
            assert new[name] == old[name]
        for name in before._enclosures.functions:
            assert new[name].cells.tobytes() == old[name].cells.tobytes()
            assert new[name].instants.tobytes() == old[name].instants.tobytes()
    assert [(new.proof, new.gap) for _, new in pairs] == [(old.proof, old.gap) for old, _ in pairs]


def test_round_trip(decay, tmp_path):
    result, x, k = decay
    result.save(tmp_path / "run")
    loaded = dacsp.load(tmp_path / "run")
    assert_same(result, loaded)
    assert [loaded[k], loaded[x(pi / 2)], loaded["x(0)"]] == [result[k], result[x(pi / 2)], result[x(0)]]
    assert loaded.solutions[0].inner("x") == result.solutions[0].inner(x)
    assert result[x(Fraction(1, 3))] in loaded[x(Fraction(1, 3))]
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "run").read_bytes()
    assert np.load(tmp_path / "run", allow_pickle=False)["bounds"].dtype == float
    for key in (x + 1, der(x), 2 * k, "y", (2 * x)(0)):
        with pytest.raises(ProblemError, match="was not saved"):
            loaded[key]


@pytest.mark.parametrize("end", [None, 0], ids=["partial", "infeasible"])
def test_unbounded_and_empty_results(end, tmp_path):
    problem = Problem(time=(0, 2))
    x = problem.trajectory("x\n\ud800")
    problem.add(der(x, 2) == 2 * x**3, x(0) == 1, der(x)(0) == 1, [] if end is None else x(0) == end)
    result = problem.solve()
    result.save(tmp_path / "run")
    assert_same(result, dacsp.load(tmp_path / "run"))


def test_version_1_still_opens(assert_encloses):
    """x'' = -k x from rest at 1, with k k == 1 and x(1) measured."""
    result = dacsp.load(VERSION_1)
    (solution,) = result.solutions
    assert (result.status, solution.proof, solution.gap, result.undecided) == ("solved", "unique", 0, [])
    assert_encloses(result["k"], 1)
    assert_encloses(solution["x"](0.5), lambda: mp.cos(0.5))
    assert_encloses(solution["der(x)(1)"], lambda: -mp.sin(1))
    assert result._enclosures.measurements("x").tolist() == [[[1, 1], [0.25, 0.75]]]


def rewritten(folder, change=lambda index: None, bounds=None):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(folder / "changed.npz", "w") as new:
        index = json.loads(old.read(layout.INDEX))
        change(index)
        new.writestr(layout.INDEX, json.dumps(index))
        new.writestr(layout.BOUNDS, bounds or old.read(layout.BOUNDS))
    return folder / "changed.npz"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda index: index.update(version=2), "newer format version 2"),
        (lambda index: index.update(format="other"), "not a result that dacsp saved"),
        (lambda index: index.update(status="infeasible"), "denies its clusters"),
        (lambda index: index.update(message=None), "damaged"),
        (lambda index: index.pop("hull"), "damaged"),
        (lambda index: index.update(solutions=index["solutions"] * 100), "rows that bounds.npy does not have"),
        (lambda index: index["solutions"][0].update(proof="certain"), "unknown proof"),
        (lambda index: index["hull"]["values"].update(k=-1), "rows that"),
        (lambda index: index["hull"]["tubes"]["x"].update(cells=[0, 4]), "parts do not fit"),
    ],
)
def test_a_wrong_index_is_refused(tmp_path, change, words):
    with pytest.raises(ProblemError, match=f"changed.npz: .*{words}"):
        dacsp.load(rewritten(tmp_path, change))


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(payload := io.BytesIO(), np.array([Trap()]), allow_pickle=True)
    with pytest.raises(ProblemError, match="damaged"):
        dacsp.load(rewritten(tmp_path, bounds=payload.getvalue()))
    assert not (tmp_path / "ran").exists()


def test_foreign_and_huge_files(tmp_path, monkeypatch):
    np.savez(tmp_path / "arrays.npz", x=np.zeros(3))
    (tmp_path / "empty").touch()
    for path in (tmp_path / "arrays.npz", tmp_path / "empty", Path(__file__)):
        with pytest.raises(ProblemError, match=f"{path.name}: .*not a result"):
            dacsp.load(path)
    monkeypatch.setitem(layout.MOST_BYTES, layout.BOUNDS, 1000)
    with pytest.raises(ProblemError, match="limit of 1,000 bytes once it is unpacked"):
        dacsp.load(VERSION_1)


@pytest.mark.seeds(4)
def test_damage_is_refused_or_harmless(tmp_path, seed):
    pick, data, path = random.Random(seed), VERSION_1.read_bytes(), tmp_path / "damaged"
    path.write_bytes(data[: pick.randrange(2, len(data))])
    with pytest.raises(ProblemError, match="cut short"):
        dacsp.load(path)
    for place in [*pick.sample(range(len(data)), 10), *pick.sample(range(len(data) - 140, len(data)), 30)]:
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << pick.randrange(8)]) + data[place + 1 :])
        try:
            assert_same(dacsp.load(VERSION_1), dacsp.load(path))
        except ProblemError as error:
            assert str(path) in str(error)


def test_a_failed_write_leaves_the_old_file(decay, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "run").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*run"):
        decay[0].save(tmp_path / "run")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("run", "old")]


def test_links_modes_and_special_files_survive(decay, tmp_path):
    (tmp_path / "run").touch(0o600)
    (tmp_path / "link").symlink_to("run")
    decay[0].save(tmp_path / "link")
    assert ((tmp_path / "link").is_symlink(), (tmp_path / "run").stat().st_mode & 0o777) == (True, 0o600)
    assert dacsp.load(tmp_path / "run").status == "solved"
    os.mkfifo(tmp_path / "pipe")
    for name, words in [("pipe", "not a regular file"), (".", "folder"), ("no/run", "does not exist")]:
        with pytest.raises(OSError, match=words):
            decay[0].save(tmp_path / name)
