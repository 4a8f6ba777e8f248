"""Turning the cells of a column into numbers, a block at a time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import filterfalse

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.measurements.cells import (
    MISSING,
    SURE_DIGITS,
    Cell,
    as_typed,
    is_missing,
    looks_numeric,
    may_underflow,
    read_cell,
)

_PLAIN = b"0123456789eE+-., \n"
_AS_NAN = {spelling: "nan" for word in MISSING for spelling in (word, word.upper(), "NaN")}
_AMBIGUOUS = {mark: re.compile(rf"^ *[-+]?[1-9]\d?\d?\{mark}\d\d\d *$", re.MULTILINE) for mark in ".,"}
_CERTAIN = {
    mark: re.compile(rf"^(?! *[-+]?[1-9]\d?\d?\{mark}\d\d\d *$)[^{mark}\n]*\{mark}.*", re.MULTILINE) for mark in ".,"
}
_MARKS = {".": "point", ",": "comma"}


class Column:
    """A column with mostly numbers must have only numbers. One with mostly text keeps the reason in `refusal`."""

    def __init__(self, label: str, decimal: str | None) -> None:
        self.refusal: str | None = None
        self._label, self._decimal = label, decimal
        self._blocks: list[Floats] = []
        # The first row and cell with each decimal mark: where that is certain, and where it could group thousands.
        self.certain: dict[str, tuple[int, Cell]] = {}
        self._ambiguous: dict[str, tuple[int, Cell]] = {}

    def extend(self, rows: Sequence[int], cells: Sequence[Cell]) -> None:
        if self.refusal is None:
            values = self._all_at_once(rows, cells)
            self._blocks.append(self._one_by_one(rows, cells) if values is None else values)

    def finish(self, usual_mark: str | None) -> Floats:
        """`usual_mark` is the decimal mark that the rest of the file suggests."""
        if len(self.certain) > 1:
            first, second = sorted(self.certain.items(), key=lambda item: item[1][0])
            cause = f"has a decimal {_MARKS[second[0]]}, and row {first[1][0]} has a decimal {_MARKS[first[0]]}"
            raise ProblemError(self._fault(*second[1], cause))
        for mark, (row, cell) in self._ambiguous.items():
            if mark != (self._decimal or next(iter(self.certain), usual_mark)):
                cause = f"is ambiguous: the {_MARKS[mark]} may mark decimals or group thousands"
                raise ProblemError(self._fault(row, cell, f'{cause}. Pass decimal="." or decimal=","'))
        values = np.concatenate([[], *self._blocks])
        self._blocks.clear()
        return values

    def _all_at_once(self, rows: Sequence[int], cells: Sequence[Cell]) -> Floats | None:
        """None unless each cell is missing or a plain decimal, on which `float` and `read_cell` agree."""
        with suppress(TypeError, ValueError):
            texts: Sequence[str] = cells  # type: ignore[assignment]  # if not, `join` raises
            text, has_gaps = "\n".join(texts), False
            if not all(texts) or text.encode().translate(None, _PLAIN):
                if "\n".join(filterfalse(_AS_NAN.__contains__, texts)).encode().translate(None, _PLAIN):
                    return None
                has_gaps = True
            marks = [mark for mark in _MARKS if mark in text]
            if text.count("\n") >= len(texts) or any(mark != (self._decimal or marks[0]) for mark in marks):
                return None
            texts = text.replace(",", ".").split("\n") if "," in marks else texts
            values = np.array(list(map(_AS_NAN.get, texts, texts)) if has_gaps else texts, dtype=float)
            if np.isinf(values).any():
                return None
            # Only a multiple of 2^-24 can count as exact, and only a long or a tiny decimal can differ from that.
            suspects = np.flatnonzero(values * 2.0**24 == np.rint(values * 2.0**24)).tolist()
            if suspects and (max(map(len, map(texts.__getitem__, suspects))) > SURE_DIGITS or may_underflow(text)):
                values[suspects] = [as_typed(texts[index]) for index in suspects]
            if marks and marks[0] not in self.certain:
                for pattern, firsts in ((_CERTAIN, self.certain), (_AMBIGUOUS, self._ambiguous)):
                    if found := pattern[marks[0]].search(text):
                        firsts.setdefault(marks[0], (rows[text.count("\n", 0, found.start())], found[0]))
            return values
        return None

    def _one_by_one(self, rows: Sequence[int], cells: Sequence[Cell]) -> Floats:
        values = np.empty(len(cells))
        for index, (row, cell) in enumerate(zip(rows, cells, strict=True)):
            try:
                values[index], mark, is_ambiguous = read_cell(cell, self._decimal)
            except ValueError as cause:
                self.refusal = self._fault(row, cell, str(cause))
                if self._is_numeric(cells):
                    raise ProblemError(f"{self.refusal}. Correct it, or leave the column out with columns=") from None
                self._blocks, self.certain, self._ambiguous = [], {}, {}
                return values[:0]
            if mark:
                (self._ambiguous if is_ambiguous else self.certain).setdefault(mark, (row, cell))
        return values

    def _is_numeric(self, cells: Sequence[Cell]) -> bool:
        earlier = sum(int(np.isfinite(block).sum()) for block in self._blocks)
        return earlier + sum(1 if looks_numeric(cell) else -1 for cell in cells if not is_missing(cell)) >= 0

    def _fault(self, row: int, cell: Cell, cause: str) -> str:
        return f"row {row}, column {self._label}: {str(cell).strip()[:40]!r} {cause}"
