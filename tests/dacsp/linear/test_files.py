"""MATLAB and Matrix Market files, sound and damaged."""

import gzip
import struct

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from dacsp import LinearDAE, ProblemError, Star
from dacsp.linear.files import inflation, read_matrices

MATRICES = {"E": sparse.csc_array([[1.5, 0], [0, 0]]), "A": np.array([[-1, 2], [1, -3]]), "B": np.array([[0.1], [1]])}
SAMPLE = "%%MatrixMarket matrix coordinate real general\n% résumé\n2 2 3\n1 1 1.5\n2 1 -2.5e-3\n2 2 4\n"


def read(path, data):
    path.write_bytes(data)
    return read_matrices(None, {"E": path}, ["E"])["E"].dense


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_matlab_file(tmp_path, options, segment):
    others = {"V": [[1.0], [0.0], [1.0]], "C": [[1.0], [-1.0]], "d": [2.0, -1.0], "note": "text"}
    savemat(tmp_path / "model.mat", MATRICES | others, **options)
    found = read_matrices(tmp_path / "model.mat", {}, ["E", "A", "B"])
    assert all((found[name].dense == matrix).all() for name, matrix in MATRICES.items())
    system = LinearDAE.read(tmp_path / "model.mat", method="sparse")
    assert (system.index, system.states, system.inputs, system.method) == (1, 2, 1, "sparse")
    assert Star.read(tmp_path / "model.mat").d.tolist() == [2, -1]


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
def test_the_matrix_market_layouts(tmp_path, symmetry, layout):
    matrix = np.arange(9.0).reshape(3, 3) ** 2 / 8
    matrix += {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * matrix.T.copy()
    path = tmp_path / "E.mtx"
    mmwrite(path, layout(matrix), symmetry=symmetry)
    assert (read(path, path.read_bytes()) == matrix).all()


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        SAMPLE.replace("\n", "\r\n\r\n").encode(),
        SAMPLE.replace("\n", "\r").replace(" ", "\t").encode(),
        SAMPLE.replace("e-3", "D-03").encode(),
        gzip.compress(SAMPLE.encode(), mtime=0),
    ],
    ids=range(8),
)
def test_matrix_market_as_other_programs_save_it(tmp_path, data):
    assert read(tmp_path / "E.mtx", data).tolist() == [[1.5, 0], [-2.5e-3, 4]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "1,5", "'1,5' is not a number"),
        ("1.5", "1.5 7", "first entry has 4 values"),
        ("2 2 4", "2 2 4 7", "differ in their number of values"),
        ("2 2 3", "2 2 2", "announces 2 entries and holds more"),
        ("2 2 3", "2 2 40000000", "past the limit"),
        ("1.5", "nan", r"E\[0, 0\] is NaN"),
        ("2 2 4\n", "", "announces 3 entries and holds 2"),
        ("2 2 4", "3 2 4", r"\(3, 2\) is outside"),
        ("2 2 4", "1 1 4", r"\(1, 1\) is given twice"),
        ("2 2 3", "2 2", "size"),
        ("2 2 3", "2000000000 2000000000 3", "past the limit"),
        ("real", "complex", "must name a real matrix"),
        ("%%MatrixMarket", "", "neither"),
    ],
)
def test_a_damaged_matrix_market_file(tmp_path, old, new, cause):
    with pytest.raises(ProblemError, match=f"E.mtx: .*{cause}"):
        read(tmp_path / "E.mtx", SAMPLE.replace(old, new).encode())


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.seeds(1)
def test_damage_anywhere_in_a_matlab_file_is_an_error_or_a_matrix(tmp_path, options, seed):
    path, random = tmp_path / "model.mat", np.random.default_rng(seed)
    savemat(path, MATRICES, **options)
    sound, refused = path.read_bytes(), 0
    for place in range(len(sound)):
        for data in (sound[:place], sound[:place] + random.bytes(1) + sound[place + 1 :]):
            path.write_bytes(data)
            try:
                read_matrices(path, {}, ["E", "A", "B"])
            except ProblemError:
                refused += 1
    assert refused >= len(sound)


def test_a_small_file_cannot_ask_for_much_memory(tmp_path, monkeypatch):
    with pytest.raises(ProblemError, match="a line of more than"):
        read(tmp_path / "E.mtx", gzip.compress(SAMPLE.encode() + b"1 " * 10**6))
    monkeypatch.setattr(inflation, "MOST_ENTRIES", 99)
    for matrix in (np.ones((10, 10), np.int8), sparse.csc_array(np.ones((10, 10)))):
        for options in ({"do_compression": True}, {"format": "4"}):
            savemat(tmp_path / "E.mat", {"E": matrix, "A": [[1]]}, **options)
            with pytest.raises(ProblemError, match="100 entries is past the limit"):
                LinearDAE.read(tmp_path / "E.mat")


def test_integers_are_not_rounded(tmp_path):
    with pytest.raises(ProblemError, match="would be rounded"):
        read(tmp_path / "E.mtx", f"%%MatrixMarket matrix array integer general\n1 1\n{2**53 + 1}".encode())


def test_wrong_files_are_named(tmp_path, monkeypatch):
    savemat(tmp_path / "half.mat", {"E": np.eye(2)})
    savemat(tmp_path / "cell.mat", {"E": {"inner": np.eye(2)}})
    savemat(tmp_path / "bomb.mat", {"E": np.zeros((200, 200))}, do_compression=True)
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + struct.pack("<H", 0x200) + b"IM")
    (tmp_path / "E.mtx").write_text(SAMPLE)
    monkeypatch.setattr(inflation, "MOST_BYTES", 100_000)
    for name, cause in [
        ("half.mat", "no variable named A"),
        ("cell.mat", "E is not a real matrix"),
        ("bomb.mat", "when unpacked"),
        ("new.mat", "-v7"),
        ("E.mtx", "holds one matrix"),
        ("absent.mat", "No such file"),
        ("a\0b", "no file can have"),
        (".", "folder"),
    ]:
        with pytest.raises(ProblemError, match=cause):
            LinearDAE.read(tmp_path / name)
    with pytest.raises(ProblemError, match="no file is given for A"):
        LinearDAE.read(E=tmp_path / "E.mtx")
    with pytest.raises(TypeError, match="'F'"):
        LinearDAE.read(F=tmp_path / "E.mtx")
