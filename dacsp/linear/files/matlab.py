"""MATLAB files. SciPy's reader trusts the type codes in a file and crashes on wrong ones, so they are checked first."""

import io
import math
import struct
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from scipy import sparse

from contractors.errors import ProblemError
from dacsp.linear.files.inflation import check_entries, damaged, inflate
from dacsp.linear.limits import MOST_ORDER

_HEADER = 128
_HEAD = 512  # bytes of a variable that hold its flags, shape and name
_MATRIX, _COMPRESSED = 14, 15
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # bytes of each type of number
_SPARSE, _DENSE, _OPAQUE = 5, range(6, 16), 17
_COMPLEX = 0x800


def read_matlab(data: bytes, names: Sequence[str]) -> dict[str, Any]:
    """Those of the named variables that the file has."""
    from scipy.io import loadmat

    is_version_4 = 0 in data[:4]
    checked = data if is_version_4 else _checked(data, names)
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            variables = loadmat(io.BytesIO(checked), variable_names=names)
        found = {name: variables[name] for name in names if name in variables}
        for value in found.values():
            if sparse.issparse(value) and value.format == "csc":
                value.check_format(full_check=True)
                if (value.indptr[1:] < value.indptr[:-1]).any():
                    raise ValueError("the columns of a sparse matrix are out of order")
    except Exception as error:  # SciPy reports damage through many types
        raise damaged(f"it cannot be read as a MATLAB file ({str(error) or type(error).__name__})") from None
    for value in found.values():
        check_entries(value.size)
    return found


def _checked(data: bytes, names: Sequence[str]) -> bytes:
    """A file with the named variables alone, each of which is a real matrix with the parts that it should have."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER])
    if order is None:
        raise ProblemError("this is neither a MATLAB file nor a Matrix Market file, or its header is damaged")
    if struct.unpack_from(f"{order}H", data, _HEADER - 4)[0] == 0x200:
        raise ProblemError("this is a MATLAB 7.3 file, which is HDF5. Save it again with the option -v7")
    kept: dict[str, bytes] = {}
    for kind, content in _elements(memoryview(data)[_HEADER:], order, alignment=1):
        if kind not in (_MATRIX, _COMPRESSED):
            raise damaged(f"a variable has the unknown type {kind}")
        head = content if kind == _MATRIX else memoryview(inflate(content, _HEAD))[8:]
        if (name := _name(head, order)) in names:
            body = content if kind == _MATRIX else memoryview(inflate(content))[8:]
            _check_matrix(name, list(islice(_elements(body, order), 7)), order)
            if name in kept:
                raise damaged(f"it has two variables named {name}")
            kept[name] = struct.pack(f"{order}II", _MATRIX, len(body)) + body
    return b"".join([data[:_HEADER], *kept.values()])


def _elements(data: memoryview, order: str, alignment: int = 8) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, length = struct.unpack_from(f"{order}II", data) if len(data) >= 8 else (0, 0)
        start, end = 8, 8 + length + -length % alignment
        if kind >> 16:  # a short element holds its data within the tag
            kind, length, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + length > min(end, len(data)):
            raise damaged("it is cut short")
        yield kind, data[start : start + length]
        data = data[end:]


def _name(body: memoryview, order: str) -> str:
    parts = [part for _, part in islice(_elements(body, order), 3)]
    if len(parts) < 3 or len(parts[0]) != 8:
        raise damaged("a variable has no name")
    is_opaque = struct.unpack_from(f"{order}I", parts[0])[0] & 0xFF == _OPAQUE  # it has no shape
    return bytes(parts[1 if is_opaque else 2]).decode("latin-1")


def _check_matrix(name: str, parts: list[tuple[int, memoryview]], order: str) -> None:
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    is_sparse = flags & 0xFF == _SPARSE
    if flags & _COMPLEX or not (is_sparse or flags & 0xFF in _DENSE) or len(parts[1][1]) != 8:
        raise ProblemError(f"{name} is not a real matrix. Save it as one, outside any struct or cell")
    if len(parts) != (6 if is_sparse else 4) or any(kind not in _WIDTHS for kind, _ in parts[3:]):
        raise damaged(f"the entries of {name} are missing or of an unknown type")
    shape = struct.unpack(f"{order}II", parts[1][1])
    if max(shape) > MOST_ORDER:
        raise ProblemError(f"{name} is past the limit of {MOST_ORDER:,} rows and columns")
    check_entries(len(parts[3][1]) // _WIDTHS[parts[3][0]] if is_sparse else math.prod(shape))
