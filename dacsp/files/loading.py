"""Reading a result. Nothing in the file is trusted, and nothing in it is run."""

import json
import math
import os
import zipfile
import zlib
from typing import Any, TypeVar, get_args

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.tube import Tube, to_interval
from contractors.errors import ProblemError
from dacsp.files.atomic import FilePath
from dacsp.files.layout import BOUNDS, DTYPE, FORMAT, INDEX, MOST_BYTES, VERSION
from dacsp.files.stored import Stored
from dacsp.results.report import printable
from dacsp.results.result import Result, Status
from dacsp.results.solution import Solution
from dacsp.search.findings import Proof
from dacsp.search.statistics import Statistics

_T = TypeVar("_T")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError, ValueError, OverflowError)
_NPY_START = b"\x93NUMPY\x01\x00"


@in_default_mode
def load(path: FilePath) -> Result:
    """Read what `Result.save` wrote. A file that is damaged, foreign or from a newer dacsp raises `ProblemError`."""
    with open(path, "rb") as file:
        try:
            if not file.seekable() or file.read(2) != b"PK":
                raise ProblemError("this is not a result that dacsp saved")
            with zipfile.ZipFile(file) as archive:
                index = _index(archive)
                return _Reader(_bounds(_member(archive, BOUNDS)), index).result()
        except ProblemError as error:
            cause = str(error)
        except _DAMAGE as error:
            cause = f"the file is cut short or damaged ({type(error).__name__}: {error})"
    raise ProblemError(printable(f"{os.fsdecode(path)}: {cause}"))


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    if info.file_size > MOST_BYTES[name]:
        raise ProblemError(f"{name} is past the limit of {MOST_BYTES[name]:,} bytes once it is unpacked")
    _require(info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "an unknown compression")
    with archive.open(info) as member:
        return member.read(info.file_size + 1)  # a bounded read that reaches the end, and so checks the CRC


def _index(archive: zipfile.ZipFile) -> dict[str, Any]:
    index = json.loads(_member(archive, INDEX)) if INDEX in archive.namelist() else None
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise ProblemError("this is an archive, but not a result that dacsp saved")
    if (version := _typed(index["version"], int)) > VERSION:
        raise ProblemError(f"this result has the newer format version {version}. Upgrade dacsp, which reads {VERSION}")
    _require(version >= 1, f"the version {version}")
    return index


def _bounds(data: bytes) -> Boxes:
    start = 10 + int.from_bytes(data[8:10], "little")
    bounds = np.frombuffer(data, DTYPE, offset=start).reshape(-1, 2).astype(float)
    header = data[10:start].replace(b" ", b"")
    facts = (f"'descr':'{DTYPE}'", "'fortran_order':False", f"'shape':({len(bounds)},2)")
    _require(
        data.startswith(_NPY_START) and all(fact.encode() in header for fact in facts), f"another kind of {BOUNDS}"
    )
    _require(not np.isnan(bounds).any(), "a bound that is NaN")
    return bounds


class _Reader:
    def __init__(self, bounds: Boxes, index: dict[str, Any]) -> None:
        self._bounds, self._index = bounds, index
        self._unread = 2 * len(bounds)  # the hull may share its rows with one cluster
        self._observed = {name: self._marks(span) for name, span in _typed(index["measurements"], dict).items()}

    def result(self) -> Result:
        index = self._index
        solutions, undecided = (list(map(self._solution, _typed(index[k], list))) for k in ("solutions", "undecided"))
        status, message = index["status"], _typed(index["message"], str)
        _require(status in get_args(Status), "an unknown status")
        _require((status == "infeasible") == (not solutions and not undecided), "a status that denies its clusters")
        optimum = None if index["optimum"] is None else self._interval(index["optimum"])
        return Result(status, message, solutions, undecided, self._stored(index["hull"]), Statistics(), optimum)

    def _solution(self, record: Any) -> Solution:
        stored, proof, gap = self._stored(record), record["proof"], record["gap"]
        _require(proof in get_args(Proof), "an unknown proof")
        _require(gap is None or (type(gap) in (int, float) and gap >= 0), "a gap that is not a size")
        return Solution(stored, proof, math.inf if gap is None else float(gap))

    def _stored(self, record: Any) -> Stored:
        values, inner, boxes, tubes = (
            _typed(_typed(record, dict)[k], dict) for k in ("values", "inner", "boxes", "tubes")
        )
        pieces = {name: self._rows(span) for name, span in boxes.items()}
        _require(pieces.keys() <= values.keys() and len(set(map(len, pieces.values()))) < 2, "boxes that do not fit")
        return Stored(
            {name: self._interval(row) for name, row in values.items()},
            {name: self._tube(_typed(parts, dict)) for name, parts in tubes.items()},
            {name: self._interval(row) for name, row in inner.items()},
            {name: self._marks(parts["inner"]) for name, parts in tubes.items()},
            pieces,
            self._observed,
        )

    def _tube(self, parts: dict[str, Any]) -> Tube:
        instants, cells = self._rows(parts["instants"]), self._rows(parts["cells"])
        _require(len(instants) >= 2 and len(cells) == 2 * len(instants) - 1, "a tube whose parts do not fit")
        is_ordered = (instants[:, 0] <= instants[:, 1]).all() and (instants[:-1, 0] <= instants[1:, 1]).all()
        _require(bool(is_ordered and np.isfinite(instants).all()), "instants that are out of order")
        return Tube(instants, cells[:, None])

    def _marks(self, span: Any) -> Boxes:
        return self._rows(span).reshape(-1, 2, 2)

    def _interval(self, row: Any) -> Interval:
        return to_interval(self._rows([row, _typed(row, int) + 1])[0])

    def _rows(self, span: Any) -> Boxes:
        start, stop = (_typed(end, int) for end in _typed(span, list))
        self._unread -= stop - start
        _require(0 <= start <= stop <= len(self._bounds) and self._unread >= 0, f"rows that {BOUNDS} does not have")
        return self._bounds[start:stop]


def _typed(value: Any, kind: type[_T]) -> _T:
    if type(value) is not kind:
        raise ValueError(f"it has {type(value).__name__} in the place of {kind.__name__}")
    return value


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(f"it has {fault}")
