"""A case's number decides the reader, the sound file and its damage. Only `ProblemError` may come out."""

import datetime
import io
import random
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
from scipy import sparse
from scipy.io import savemat

import dacsp
from dacsp import ProblemError, Tube
from dacsp.linear.files import read_matrices
from tests.copies import ROOT
from tests.fuzz.damage import damage

SECONDS, MEMORY = 10, 1 << 30  # for one case


def _texts():
    tables = [
        "t,x\n0,1.5\n0.5,-2e-3\n1,3\n",
        'Decay\nSubject,3\n\nt,"level, total",note\ns,mg/l,-\n0,"1,200.75",a\n1,NA,"b ""c"""\n2,7\n',
        "sep=;\r\nZeit;Größe\r\n0,5;1.200,75\r\n1;2,25\r\n",
        "t\tx\ty\n1\t2\t3\n4\t\t6\n",
        "# t x\n0.0 1.0\n0.1  0.50000000000000000001\n",
    ]
    return [table.encode(encoding) for table in tables for encoding in ("utf-8", "utf-8", "utf-16", "cp1252")]


def _workbooks():
    book, files = openpyxl.Workbook(), []
    for row in (["t", "x", "note"], [0, 1.5, "a"], [1, 2.25, True], [2, None, datetime.date(2000, 1, 2)], [3, "=A2"]):
        book.active.append(row)
        book.save(file := io.BytesIO())
        files.append(file.getvalue())
    return files[2:]


def _results():
    return [(ROOT / "tests/dacsp/files/version_1.npz").read_bytes()]


def _market_files():
    bodies = [
        "coordinate real general\n% note\n3 3 3\n1 1 1.5\n2 3 -2D1\n3 2 1e-3\n",
        "coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
        "array integer skew-symmetric\n3 3\n1\n2\n3\n",
        "array real general\n2 1\n0.5\n7\n",
    ]
    return [f"%%MatrixMarket matrix {body}".encode() for body in bodies]


def _matlab_files():
    files = []
    for matrix in (np.arange(6.0).reshape(2, 3), sparse.csc_array(np.tri(3)), np.eye(2, dtype=np.int16)):
        for version in "455":
            savemat(file := io.BytesIO(), {"E": matrix, "other": "text"}, format=version)
            files.append(file.getvalue())
    return files


def _use_table(path, pick):
    options = pick.choice([{}] * 5 + [{"decimal": ","}, {"header": pick.randint(1, 3)}, {"columns": ["x"]}])
    table = dacsp.read_measurements(path, **options)
    repr(table)
    for name in list(table)[:20]:
        with suppress(ProblemError):
            assert len(table.text(name)) == len(table)
            assert len(table[name]) == len(table) and not np.isinf(table[name]).any()


def _use_result(path, _):
    result = dacsp.load(path)
    repr(result), result._repr_html_()
    for cluster in (result, *result.solutions, *result.undecided):
        for name in (*cluster._enclosures.variables, *cluster._enclosures.functions):
            if isinstance(tube := cluster[name], Tube):
                repr(tube), tube.volume, tube.resample(3), tube(tube.times[0])
    result.to_csv(path.with_suffix(".csv"))
    result.save(path)


def _use_matrix(path, _):
    (matrix,) = read_matrices(None, {"E": path}, ["E"]).values()
    assert np.isfinite(matrix.doubles.data if sparse.issparse(matrix.doubles) else matrix.doubles).all()


READERS = {
    "text table": (cache(_texts), _use_table),
    "workbook": (cache(_workbooks), _use_table),
    "result": (cache(_results), _use_result),
    "Matrix Market": (cache(_market_files), _use_matrix),
    "MATLAB": (cache(_matlab_files), _use_matrix),
}


def reader_of(number):
    return list(READERS)[number % len(READERS)]


def run_case(number):
    """Whether the file was read or refused."""
    (samples, use), pick = READERS[reader_of(number)], random.Random(number)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "file")
        path.write_bytes(damage(pick.choice(samples()), pick))
        try:
            use(path, pick)
        except ProblemError:
            return "refused"
    return "read"
