import json
import subprocess
import sys
from pathlib import Path

import pytest

import dacsp
from dacsp.command_line import script
from dacsp.command_line.main import main

BRATU = str(Path(__file__).parents[3] / "problems" / "bratu.py")
HEAD = "from dacsp import *\nproblem = Problem(time=(0, 2))\nx = problem.trajectory('x')\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(source, *options):
        path = tmp_path / "model.py"
        path.write_bytes(source if isinstance(source, bytes) else source.encode())
        status = main(["solve", str(path), *options])
        return status, *capsys.readouterr()

    return call


def test_the_command_works_from_any_folder(tmp_path):
    command = [sys.executable, "-m", "dacsp", "solve", BRATU, "--json"]
    done = subprocess.run(command, capture_output=True, cwd=tmp_path, check=True)
    report = json.loads(done.stdout)
    assert (report["status"], report["undecided"], done.stderr) == ("solved", [], b"")
    assert [solution["proof"] for solution in report["solutions"]] == ["unique", "unique"]
    assert report["solutions"][1]["values"]["der(x)(0)"] == pytest.approx([10.84689901938945] * 2, abs=1e-12)


def test_partial_has_status_3_and_strict_json(run):
    status, out, err = run(HEAD + "print('hello')\nproblem.add(der(x) == x**2, x(0) == 1)", "--json")
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["status"], err) == (3, "partial", "hello\n")
    assert report["undecided"][0]["values"]["x(2)"][1] is None


def test_infeasible_has_status_0(run):
    assert run(HEAD + "problem.add(der(x) == 1, x(0) == 0, x(2) == 0)") == (0, "infeasible: no solution exists\n", "")


def test_options_reach_the_solver(run):
    source = HEAD + "problem.add(der(x) == -x**2, x(0).within(1, 2))"
    assert json.loads(run(source, "--gap", "1e-4", "--tol", "0", "--json")[1])["solutions"][0]["gap"] <= 1e-4
    assert run(source, "--time-limit", "0")[0] == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_scripts_as_windows_saves_them(run, encoding):
    source = "# coding: latin-1\n" * (encoding == "latin-1") + HEAD + "problem.add(der(x) == 1, x(0) == 0)  # é\n"
    assert run(source.replace("\n", "\r\n").encode(encoding))[0] == 0


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (HEAD + "problem.add(", "model.py:4: syntax error"),
        (HEAD + "problem.add(x(3) == 0)", "model.py:4: x(3): the instant 3 is outside"),
        (HEAD + "def f():\n    return y\nf()", "model.py:5: NameError"),
        (HEAD + "raise SystemExit(0)", "model.py:4: SystemExit"),
        (HEAD, "model.py: the trajectory x has neither"),
        (
            "from dacsp import *\np = Problem()\n",
            "model.py:2: the script ends and it has no `problem`. Write problem = p",
        ),
        ("problem = 3", "model.py:1: the script ends and `problem` is of type int"),
        ("", "model.py:1:"),
        (b"\n\n\n# \xe9\n", "model.py:4: the text cannot be decoded"),
        (b"a\n\0", "model.py:2: this is not a text file"),
        ("x = " + "(" * 1000, "model.py:1:"),
        ("x = " + "1+" * 100_000 + "y", "model.py:1:"),
    ],
    ids=range(12),
)
def test_a_bad_script_gives_one_line(run, source, words):
    status, out, err = run(source)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_huge_script_is_refused(run, monkeypatch):
    monkeypatch.setattr(script, "MOST_BYTES", 10)
    assert "limit of 10 bytes" in run(HEAD)[2]


@pytest.mark.parametrize("name", ["missing.py", "."])
def test_a_missing_file(name, tmp_path, capsys):
    assert main(["solve", str(tmp_path / name)]) == 2
    assert str(tmp_path / name) in capsys.readouterr().err


def test_a_bad_value_of_an_option(run):
    status, _, err = run(HEAD, "--tol", "-1")
    assert status == 2
    assert "tol=-1" in err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--version"], 0, dacsp.__version__),
        (["solve", "--help"], 0, "--time-limit"),
        ([], 2, "required"),
        (["solve", BRATU, "--tolerance", "1"], 2, "--tolerance"),
        (["solve", BRATU, "--tol", "small"], 2, "small"),
    ],
)
def test_arguments(arguments, status, words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == status
    assert words in "".join(capsys.readouterr())


def test_files_are_written_and_shown_again(run, tmp_path, capsys):
    saved, table, picture = (str(tmp_path / name) for name in ("run.npz", "run.csv", "run.svg"))
    status, out, _ = run(HEAD + "problem.add(der(x) == x**2, x(0) == 1)", "--out", saved, "--csv", table)
    assert main(["show", saved, "--plot", picture]) == status == 3
    assert capsys.readouterr().out == out
    assert Path(table).read_text().startswith("solution,proof,quantity")
    assert "<svg" in Path(picture).read_text()
    assert main(["show", table]) == 2
    assert "run.csv: this is not a result" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "name", "words"),
    [
        ("--plot", "a.jpg", "must end in .png, .svg or .pdf"),
        ("--out", "no/a.npz", "its folder does not exist"),
        ("--csv", "model.py", "would overwrite the input"),
    ],
)
def test_a_bad_output_is_refused_before_the_script_runs(run, tmp_path, option, name, words):
    status, out, err = run("print('ran')", option, str(tmp_path / name))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
