"""Reading a table as people save it."""

import os
import warnings
from collections.abc import Iterable
from typing import Literal

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from dacsp.measurements.column import Column
from dacsp.measurements.delimited import as_utf8, open_delimited
from dacsp.measurements.sheet import MOST_BYTES, Sheet
from dacsp.measurements.table import Header, Table
from dacsp.results.report import count, listed, printable

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_measurements(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a CSV, TSV or .xlsx table. What is ambiguous or not a number raises `ProblemError`, and is never guessed.

    The options are needed only where a message asks for them. `columns` are the names to read, `decimal` is the
    decimal mark, `header` the row of the names counted from 1, and `sheet` the title of a workbook's sheet.
    """
    name = printable(os.fsdecode(path))
    if decimal not in (None, ".", ","):
        raise ProblemError(f'decimal={decimal!r}: expected "." or ","')
    if header is not None and (not isinstance(header, int) or header < 1):
        raise ProblemError(f"header={header!r}: expected the number of a row, counted from 1")
    if sheet is not None and not isinstance(sheet, str):
        raise TypeError(f"sheet={sheet!r}: expected the title of a sheet")
    try:
        source, is_page_guessed = _open(path, header, sheet, encoding)
        names = Header(source, is_page_guessed)
        chosen = [columns] if isinstance(columns, str) else columns
        wanted = range(len(source.names)) if chosen is None else [names.index(column) for column in chosen]
        found, rows = _read_columns(source, wanted, decimal)
    except ProblemError as error:
        raise type(error)(f"{name}: {error}") from error.__cause__
    missing = {i: int(np.isnan(values).sum()) for i, values in found.items() if not isinstance(values, str)}
    if total := sum(missing.values()):
        where = listed([f"{number} in {_label(source, index)}" for index, number in missing.items() if number])
        warnings.warn(f"{name}: {count(total, 'missing measurement')} ({where})", stacklevel=2)
    return Table(name, source, names, found, rows)


@in_default_mode
def _open(
    path: str | os.PathLike[str], header: int | None, title: str | None, encoding: str | None
) -> tuple[Sheet, bool]:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > MOST_BYTES or len(data := file.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise ProblemError(f"the file is past the limit of {MOST_BYTES:,} bytes")
    if data.startswith(_OLD_OFFICE):
        raise ProblemError("this is an .xls workbook, or one with a password. Save it as a plain .xlsx or as CSV")
    if data.startswith(_ZIP):
        from dacsp.measurements.workbook import open_workbook

        sheet, is_page_guessed = open_workbook(data, title, header), False
    else:
        data, is_page_guessed = as_utf8(data, encoding)
        sheet = open_delimited(data, header)
    if sheet is None:
        raise ProblemError(
            f"row {header} is empty, so it cannot be the header"
            if header is not None
            else "found no row of names above a row of numbers. If names are numbers, give their row with header="
        )
    return sheet, is_page_guessed


@in_default_mode
def _read_columns(sheet: Sheet, wanted: Iterable[int], decimal: str | None) -> tuple[dict[int, Floats | str], int]:
    whole = sheet.shortcut() if sheet.shortcut and decimal != "," else None
    if whole is not None and whole.shape[1] == len(sheet.names):
        return {index: whole[:, index] for index in wanted}, len(whole)
    columns, rows = {index: Column(_label(sheet, index), decimal) for index in wanted}, 0
    for numbers, cells in sheet.blocks():
        rows += len(numbers)
        for index, column in columns.items():
            column.extend(numbers, cells[index])
    marks = {mark for column in columns.values() for mark in column.certain}
    usual = marks.pop() if len(marks) == 1 else None if marks or sheet.may_group_by_points else "."
    found = {index: column.refusal or column.finish(usual) for index, column in columns.items()}
    return {i: v for i, v in found.items() if sheet.names[i] or isinstance(v, str) or not np.isnan(v).all()}, rows


def _label(sheet: Sheet, index: int) -> str:
    return repr(sheet.names[index][:60]) if sheet.names[index] else str(index + 1)
