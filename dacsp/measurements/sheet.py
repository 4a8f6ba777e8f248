"""The rows of a file, and where among them the table starts."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.measurements.cells import Cell, is_missing, looks_numeric

MOST_BYTES = 200_000_000  # of a file, and of a workbook once it is unpacked
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384

Row: TypeAlias = Sequence[Cell]

_SEARCHED_ROWS = 200  # for the header
_BLOCK_ROWS, _BLOCK_CELLS = 512, 65_536  # few enough that the garbage collector has little to walk
_UNIT = r"(?:[kmcuµμn]?(?:s|m|g|l|mol|pa|bar|v|a|w|n|j|hz|k)|sec|min|hr?|d|days?|°c|rad|deg|[-%1])"
_UNITS = re.compile(rf"\(.*\)|\[.*\]|{_UNIT}(?:/{_UNIT})*", re.IGNORECASE)


class Block(NamedTuple):
    """Consecutive rows. They come as columns if all have the width of the header."""

    cells: list[Row]
    is_by_column: bool


@dataclass(frozen=True)
class Sheet:
    source: Callable[[int, int], Iterator[Block]]  # from the number of rows to skip, and the width of the header
    header: int  # its row, counted from 1
    names: list[str]
    body: int  # the rows before the first measurement
    may_group_by_points: bool = False  # whether the file looks like one from a place where 1.234 is above a thousand
    shortcut: Callable[[], Floats | None] | None = None  # all rows at once, if they hold nothing that needs a look

    def blocks(self) -> Iterator[tuple[Sequence[int], list[Row]]]:
        """The numbers of some rows that are not blank, and their cells by column."""
        width, done = len(self.names), self.body
        for cells, is_by_column in self.source(self.body, width):
            numbers: Sequence[int] = range(done + 1, done + 1 + len(cells[0] if is_by_column else cells))
            done += len(numbers)
            if (done - self.body) * width > MOST_CELLS:
                raise ProblemError(f"the table is past the limit of {MOST_CELLS:,} cells")
            if not is_by_column or all(map(_has_blank, cells)):
                rows = zip(numbers, zip(*cells, strict=True) if is_by_column else cells, strict=True)
                kept = {number: self._fitted(number, row) for number, row in rows if row and not is_blank(row)}
                numbers, cells = list(kept), list(zip(*kept.values(), strict=True))
            if numbers:
                yield numbers, cells

    def _fitted(self, number: int, row: Row) -> Row:
        width = len(self.names)
        if len(row) > width and (length := len(trimmed(row))) > width:
            raise ProblemError(
                f"row {number}, column {length}: {row[length - 1]!r:.40} has no name above it in row {self.header}. "
                "Name the column, or put quotes around cells that hold the separator"
            )
        return row if len(row) == width else [*row[:width], *[""] * (width - len(row))]


def in_blocks(rows: Iterator[Row], width: int) -> Iterator[Block]:
    while block := list(islice(rows, min(_BLOCK_ROWS, _BLOCK_CELLS // width))):
        is_even = set(map(len, block)) == {width}
        yield Block(list(zip(*block, strict=True)) if is_even else block, is_even)


def first_rows(rows: Iterator[Row], header: int | None) -> dict[int, Row]:
    """Those that are not blank, by number."""
    numbered = ((number, row) for number, row in enumerate(rows, 1) if number >= (header or 1) and not is_blank(row))
    return dict(islice(numbered, _SEARCHED_ROWS))


def find_header(top: dict[int, Row], header: int | None, must_span: bool = True) -> tuple[int, list[str], int] | None:
    """The header's row, its names, and the last row before the measurements.

    The header is a row without numbers above one with numbers. If it `must_span` them, it is as wide as they are.
    """
    top = {number: trimmed(row) for number, row in top.items()}
    if header is not None:
        return _with_units(top, header) if header in top else None
    numeric = {number: {i for i, cell in enumerate(row) if looks_numeric(cell)} for number, row in top.items()}
    filled = [number for number, row in top.items() if not all(map(is_missing, row))]
    data = [number for number in filled if numeric[number]]
    if not data:
        return None
    typical = numeric[data[len(data) * 2 // 3]]
    candidates: dict[tuple[Cell, ...], tuple[bool, int]] = {}
    for above, below in pairwise(filled):
        if numeric[below] and not numeric[above]:
            number = _above_units(top, above)
            if not must_span or len(top[number]) > max(typical):
                # A title may stand above lines such as "Subject, 3", which do not look like the measurements.
                is_unlike = any(not is_missing(top[below][i]) for i in typical - numeric[below] if i < len(top[below]))
                candidates.setdefault(tuple(top[number]), (is_unlike, number))
    return _with_units(top, min(candidates.values())[1]) if candidates else None


def _above_units(top: dict[int, Row], number: int) -> int:
    above = top.get(number - 1, ())
    is_header = len(above) >= max(len(top[number]), 2) and not any(map(looks_numeric, above))
    return number - 1 if is_header and _is_units(top[number]) else number


def _with_units(top: dict[int, Row], header: int) -> tuple[int, list[str], int]:
    names = [" ".join(str(cell).split()) for cell in top[header]]
    if len(names) > MOST_COLUMNS:
        raise ProblemError(f"row {header} is past the limit of {MOST_COLUMNS:,} columns")
    names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes it
    below = top.get(header + 1)
    return header, names, header + (below is not None and not any(map(looks_numeric, below)) and _is_units(below))


def _is_units(row: Row) -> bool:
    cells = [str(cell).strip() for cell in row if not is_missing(cell)]
    return bool(cells) and all(map(_UNITS.fullmatch, cells))


def trimmed(row: Row) -> Row:
    length = len(row)
    while length and is_blank(row[length - 1 : length]):
        length -= 1
    return row[:length]


def is_blank(row: Row) -> bool:
    return not "".join(map(str, row)).strip()


def _has_blank(cells: Row) -> bool:
    return "" in cells or " " in cells
