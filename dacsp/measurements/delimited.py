"""Text files: their encoding and their separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from statistics import median_high
from typing import TYPE_CHECKING

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.measurements.cells import SURE_DIGITS, may_underflow
from dacsp.measurements.sheet import MOST_CELLS, Block, Row, Sheet, find_header, first_rows, in_blocks

if TYPE_CHECKING:
    from _csv import Reader

GUESSED_PAGE = "cp1252"  # digits are the same in all code pages, so a wrong guess can only garble names

_LONGEST_LINE, _CHUNK = 1 << 20, 1 << 16  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(r'"?sep=([^"\n])"?\n', re.IGNORECASE)  # Excel's first line
_SEPARATORS = "\t;|,"
_NONE = "\x1f"  # a separator that leaves one column


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Each line then ends in a line feed. Also tells whether the code page is a guess."""
    encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 4 * data[:4096].count(0) > len(data[:4096]):
        encoding = "utf-16-be" if data[:4096:2].count(0) > data[1:4096:2].count(0) else "utf-16-le"
    is_guess = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ProblemError(f"there is no text encoding named {encoding}") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ProblemError(
                f"this is not {encoding} text, or it is cut short ({error}). Save it as CSV or .xlsx"
            ) from None
        text, is_guess = data.removeprefix(codecs.BOM_UTF8).decode(GUESSED_PAGE, "surrogateescape"), True
    if "\0" in text:
        line = 1 + text.count("\n", 0, text.index("\0"))
        raise ProblemError(f"line {line} has a zero byte, so this is not a text file. Save it as CSV or .xlsx")
    # Old Windows programs end a file with Ctrl-Z.
    data = text.lstrip("\ufeff").rstrip("\x1a").encode(errors="surrogatepass")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n" * (not data.endswith((b"\n", b"\r"))), is_guess


def open_delimited(data: bytes, header: int | None) -> Sheet | None:
    """`data` is UTF-8. The separator is the first under which a table appears."""
    for start in range(0, len(data) - _LONGEST_LINE, _LONGEST_LINE):
        if data.find(b"\n", start, start + _LONGEST_LINE) < 0:
            raise ProblemError(f"a line is past the limit of {_LONGEST_LINE:,} bytes")
    declared = _DECLARED.match(data[:16].decode(errors="replace"))
    attempts = [(separator, True) for separator in (declared[1] if declared else _SEPARATORS + _NONE + " ")]
    # A header that is too short for its rows gives a table that is refused, with the row and the column.
    for separator, must_span in [*attempts, *((separator, False) for separator in _SEPARATORS)]:
        top = _first_rows(data, separator, header)
        if (found := find_header(top, header, must_span)) is not None:
            lengths = [len(row) for number, row in top.items() if number >= found[0]]
            if declared or separator == _NONE or (len(found[1]) > 1 and median_high(lengths[:2] + lengths) > 1):
                shortcut = partial(_all_numbers, data, separator, found[2]) if separator in ",\t" else None
                return Sheet(partial(_blocks, data, separator), *found, separator == ";", shortcut)
    return None


def _first_rows(data: bytes, separator: str, header: int | None) -> dict[int, Row]:
    with suppress(csv.Error):
        return first_rows(_reader(io.BytesIO(data), separator), header)
    return {}


def _all_numbers(data: bytes, separator: str, skipped: int) -> Floats | None:
    """NumPy reads a body of short decimals with points as the columns would, in a third of the time."""
    body = _after(data, separator, skipped).read()
    if not body.strip() or body.translate(None, b"0123456789eE+-. \n" + separator.encode()):
        return None
    codes = np.frombuffer(body, np.uint8)
    ends = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    if len(ends) > MOST_CELLS or np.diff(ends, prepend=-1).max() > SURE_DIGITS + 1 or may_underflow(body.decode()):
        return None
    with suppress(ValueError):
        values = np.loadtxt(io.TextIOWrapper(io.BytesIO(body), "ascii"), delimiter=separator, comments=None, ndmin=2)
        return values if np.isfinite(values).all() else None
    return None


def _after(data: bytes, separator: str, skipped: int) -> io.BytesIO:
    source = io.BytesIO(data)
    deque(islice(_reader(source, separator), skipped), maxlen=0)
    return source


def _blocks(data: bytes, separator: str, skipped: int, width: int) -> Iterator[Block]:
    source, done = _after(data, separator, skipped), skipped
    # Without quotes a line is a row, and splitting is much faster than parsing.
    is_plain = separator != " " and data.find(b'"', source.tell()) < 0
    while chunk := source.read(_CHUNK if is_plain else -1) + source.readline():
        if is_plain:
            lines = chunk.count(b"\n")
            cells = chunk.decode(errors="surrogatepass").replace("\n", f"{separator}\n{separator}").split(separator)
            if len(cells) == lines * (width + 1) + 1 and cells[width :: width + 1].count("\n") == lines:
                done += lines
                yield Block([cells[column : -1 : width + 1] for column in range(width)], is_by_column=True)
                continue
        # Strictness keeps a quote that is never closed from swallowing the rows below it.
        reader = _reader(io.BytesIO(chunk), separator, strict=True)
        try:
            yield from in_blocks(reader, width)
        except csv.Error as error:
            raise ProblemError(f"line {done + reader.line_num}: {error}. Check the quotes on it and above") from None
        done += reader.line_num


def _reader(source: io.BytesIO, separator: str, strict: bool = False) -> Reader:
    lines = (line.decode(errors="surrogatepass") for line in source)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
