"""Matrix Market files. SciPy's reader takes `1,5` for 1 and ignores spare numbers, so NumPy's strict one is used."""

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from scipy import sparse

from contractors.arithmetic.boxes import Floats
from contractors.arithmetic.numbers import EXACT_INTEGERS
from contractors.errors import ProblemError
from dacsp.linear.files.inflation import check_entries, damaged, inflate
from dacsp.linear.limits import MOST_ORDER

_GZIP = b"\x1f\x8b"
_LONGEST_LINE = 100_000
_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"%\0": "utf-16-le",
    b"\0%": "utf-16-be",
}
_MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}
_BANNER = re.compile(
    rf"\s*%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+({'|'.join(_MIRRORS)})(?:\s|$)"
)


def is_market(data: bytes) -> bool:
    return data.startswith(_GZIP) or b"matrixmarket" in data[:128].replace(b"\0", b"").lower()


def read_market(data: bytes) -> Floats | sparse.coo_array:
    text = _lines(inflate(data) if data.startswith(_GZIP) else data)
    if not (banner := _BANNER.match(next(text, ""))):
        raise ProblemError(
            "the first line must name a real matrix, as in %%MatrixMarket matrix coordinate real general"
        )
    layout, field, symmetry = banner.groups()
    # Fortran writes exponents with a D.
    lines = (line.replace("d", "e") for line in text if not line.startswith("%"))
    sizes = next(lines, "").partition("%")[0].split()
    if len(sizes) != (3 if layout == "coordinate" else 2) or not all(re.fullmatch("[0-9]{1,18}", w) for w in sizes):
        raise damaged("the line after the comments does not give the matrix's size")
    shape, mirror = (int(sizes[0]), int(sizes[1])), _MIRRORS[symmetry]
    if max(shape) > MOST_ORDER:
        raise ProblemError(f"the matrix is past the limit of {MOST_ORDER:,} rows and columns")
    if mirror and shape[0] != shape[1]:
        raise damaged(f"a {symmetry} matrix must be square")
    if layout == "array":
        count = shape[0] * (shape[0] + mirror) // 2 if mirror else shape[0] * shape[1]
        return _dense(_table(lines, count, 1, field)[:, 0], shape, mirror)
    return _sparse(_table(lines, int(sizes[2]), 2 if field == "pattern" else 3, field), shape, mirror)


def _lines(data: bytes) -> Iterator[str]:
    """Those that are not blank. Only comments can be outside ASCII, so their code page does not matter."""
    encoding = next((name for mark, name in _WIDE.items() if data.startswith(mark)), "utf-8-sig")
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    rest = ""
    while chunk := stream.read(_LONGEST_LINE):
        *lines, rest = (rest + chunk.lower()).split("\n")
        if len(rest) > _LONGEST_LINE:
            raise damaged(f"it has a line of more than {_LONGEST_LINE:,} characters")
        yield from filter(None, map(str.strip, lines))
    if rest := rest.rstrip("\x1a").strip():
        yield rest


def _table(lines: Iterator[str], count: int, width: int, field: str) -> Floats:
    check_entries(count)
    head = list(islice(lines, 1))
    # NumPy holds the other lines to the width of the first.
    if count and head and (found := len(head[0].partition("%")[0].split())) != width:
        raise damaged(f"its first entry has {found} values and should have {width}")
    try:
        with warnings.catch_warnings(action="ignore"):  # of a table with no rows
            table = np.loadtxt(islice(chain(head, lines), count + 1), comments="%", ndmin=2)
    except ProblemError:
        raise
    except ValueError as error:
        cause = re.search("could not convert string (.{1,60}?) to float", str(error))
        raise damaged(
            f"{cause[1]} is not a number" if cause else "its lines differ in their number of values"
        ) from None
    if len(table) != count:
        raise damaged(f"it announces {count:,} entries and holds {'more' if len(table) > count else f'{len(table):,}'}")
    if field == "integer" and (np.abs(table) >= EXACT_INTEGERS).any():
        raise ProblemError("it has an integer of 2**53 or more, which would be rounded. Mark the matrix as real")
    return table.reshape(count, width)


def _dense(values: Floats, shape: tuple[int, int], mirror: int) -> Floats:
    if not mirror:
        return values.reshape(shape, order="F")
    matrix = np.zeros(shape)
    columns, rows = np.triu_indices(shape[0], k=mirror < 0)
    matrix[columns, rows], matrix[rows, columns] = mirror * values, values
    return matrix


def _sparse(table: Floats, shape: tuple[int, int], mirror: int) -> sparse.coo_array:
    places = table[:, :2]
    if not (is_inside := ((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)).all():
        row, column = places[np.argmin(is_inside)]
        raise damaged(f"the entry ({row:g}, {column:g}) is outside the matrix, whose indices count from 1")
    rows, columns = places.T.astype(np.intp) - 1
    values = table[:, 2] if table.shape[1] == 3 else np.ones(len(table))
    if mirror:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, mirror * values[off])
    keys = np.sort(rows * shape[1] + columns)
    if (repeated := keys[1:][keys[1:] == keys[:-1]]).size:
        row, column = divmod(int(repeated[0]), shape[1])
        raise damaged(f"the entry ({row + 1}, {column + 1}) is given twice")
    return sparse.coo_array((values, (rows, columns)), shape=shape)
