"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from statistics import median_high

from contractors.errors import ProblemError
from dacsp.measurements.sheet import Row, Sheet, find_header, first_rows

GUESSED_PAGE = "cp1252"  # digits are the same in all code pages, so a wrong guess can only garble names

_LONGEST_LINE = 1 << 20  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)  # Excel's first line
_SEPARATORS = "\t;|,"
_NONE = "\x1f"  # a separator that leaves one column


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Also tells whether the code page is a guess."""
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
    return text.lstrip("\ufeff").rstrip("\x1a").encode(errors="surrogatepass"), is_guess


def open_delimited(data: bytes, header: int | None) -> Sheet | None:
    """`data` is UTF-8. The separator is the first under which a table appears."""
    for start in range(0, len(data) - _LONGEST_LINE, _LONGEST_LINE):
        if all(data.find(end, start, start + _LONGEST_LINE) < 0 for end in (b"\n", b"\r")):
            raise ProblemError(f"a line is past the limit of {_LONGEST_LINE:,} bytes")
    declared = _DECLARED.match(data[:16].decode(errors="replace"))
    attempts = [(separator, True) for separator in (declared[1] if declared else _SEPARATORS + _NONE + " ")]
    # A header that is too short for its rows gives a table that is refused, with the row and the column.
    for separator, must_span in [*attempts, *((separator, False) for separator in _SEPARATORS)]:
        top = first_rows(_rows(data, separator, 0, is_strict=False), header)
        if (found := find_header(top, header, must_span)) is not None:
            lengths = [len(row) for number, row in top.items() if number >= found[0]]
            if declared or separator == _NONE or (len(found[1]) > 1 and median_high(lengths[:2] + lengths) > 1):
                return Sheet(partial(_rows, data, separator), *found, may_group_by_points=separator == ";")
    return None


def _rows(data: bytes, separator: str, skipped: int, is_strict: bool = True) -> Iterator[Row]:
    """Strictness keeps a quote that is never closed from swallowing the rows below it."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "surrogatepass", newline="")
    above = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    below = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=is_strict)
    try:
        for _ in islice(above, skipped):
            pass
        yield from below
    except csv.Error as error:
        if is_strict:
            line = above.line_num + below.line_num
            raise ProblemError(f"line {line}: {error}. Check the quotes on it and above it") from None
