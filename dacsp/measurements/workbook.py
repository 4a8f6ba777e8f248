"""Workbooks in the .xlsx format."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from contractors.errors import ProblemError
from dacsp.extras import require
from dacsp.measurements.cells import Cell
from dacsp.measurements.sheet import MOST_BYTES, MOST_CELLS, Row, Sheet, find_header, first_rows, in_blocks, trimmed

_MOST_ROWS = 1 << 20  # as in Excel


def open_workbook(data: bytes, title: str | None, header: int | None) -> Sheet | None:
    """The sheet with that title, or else the only one that holds a table."""
    load = require("openpyxl", "xlsx", "reading a workbook").load_workbook
    with _damage_named():
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
            raise ProblemError(f"the workbook is past the limit of {MOST_BYTES:,} bytes once it is unpacked")
        book = load(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        pages = [page for page in book.worksheets if _is_wanted(page, title)]
        if title is not None and not pages:
            raise ProblemError(f"there is no sheet named {title!r}. It has {', '.join(map(repr, book.sheetnames))}")
        tables = {
            page.title: found
            for page in pages
            if (found := find_header(first_rows(map(_cells, _raw_rows(page)), header), header, must_span=False))
        }
        if len(tables) > 1:
            raise ProblemError(f"the sheets {', '.join(map(repr, tables))} each hold a table. Choose one with sheet=")
        if not tables:
            return None
        ((title, found),) = tables.items()
        raw = list(_raw_rows(book[title]))
        if any(None in row for row in raw):
            raw = list(_with_formulas(book[title], load(io.BytesIO(data), read_only=True, keep_links=False)[title]))
    rows = [trimmed(_cells(row)) for row in raw]
    return Sheet(lambda skipped, width: in_blocks(iter(rows[skipped:]), width), *found)


def _is_wanted(page: Any, title: str | None) -> bool:
    return bool(page.sheet_state == "visible" if title is None else page.title.casefold() == title.strip().casefold())


def _raw_rows(page: Any, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs state them wrongly
    cells = 0
    for number, row in enumerate(page.iter_rows(values_only=values_only), 1):
        cells += len(row)
        if number > _MOST_ROWS or cells > MOST_CELLS:
            raise ProblemError(f"the sheet is past the limit of {_MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
        yield row


def _with_formulas(values: Any, formulas: Any) -> Iterator[tuple[Any, ...]]:
    """A formula that was never computed has no value. It must be refused, and not count as missing."""
    for cells, sources in zip(_raw_rows(values, values_only=False), _raw_rows(formulas), strict=True):
        pairs = zip(cells, sources, strict=True)
        yield tuple(source if cell.value is None and cell.data_type == "n" else cell.value for cell, source in pairs)


def _cells(row: tuple[Any, ...]) -> Row:
    return [_cell(value) for value in row]


def _cell(value: Any) -> Cell:
    return value if type(value) is float and math.isfinite(value) else "" if value is None else str(value)


@contextmanager
def _damage_named() -> Iterator[None]:
    """openpyxl raises errors of many types on a damaged file, and warns of styles that do not matter here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ProblemError, MemoryError):
        raise
    except Exception as error:
        raise ProblemError(f"this is not an .xlsx workbook, or it is damaged ({error})") from error
