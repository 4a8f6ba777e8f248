"""A table of measurements, by column."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.measurements.delimited import GUESSED_PAGE
from dacsp.measurements.sheet import Sheet
from dacsp.results.report import count, listed

_CODE_PAGES = [*(f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950, 437, 850, 852, 866)), "mac_roman"]


class MissingColumnError(ProblemError, KeyError):
    __str__ = ProblemError.__str__  # a KeyError would quote the message


class Header:
    """Finds columns by name."""

    def __init__(self, sheet: Sheet, is_page_guessed: bool) -> None:
        self._sheet, self._is_page_guessed = sheet, is_page_guessed

    def matches(self, name: str) -> list[int]:
        if not isinstance(name, str):
            raise TypeError(f"the name of a column must be a string, not {name!r}")
        names = self._sheet.names
        found = [index for index, own in enumerate(names) if _folded(own) == _folded(name)]
        if len(found) > 1:
            return [index for index in found if names[index] == name.strip()] or found
        if not found and self._is_page_guessed:
            return [index for index, own in enumerate(names) if _folded(name) in map(_folded, _in_other_pages(own))]
        return found

    def index(self, name: str) -> int:
        found, row = self.matches(name), self._sheet.header
        if not found:
            names = listed([repr(own) for own in self._sheet.names if own])
            raise MissingColumnError(f"there is no column {name!r} in row {row}, which names {names}")
        if len(found) > 1:
            raise ProblemError(f"row {row} has the name {name!r} in columns {found[0] + 1} and {found[1] + 1}")
        return found[0]


class Table:
    """`table[name]` ignores case and surrounding spaces. Iterating gives the names, and `len` the number of rows."""

    def __init__(self, path: str, sheet: Sheet, header: Header, columns: dict[int, Floats | str], rows: int) -> None:
        self._path, self._sheet, self._header, self._rows = path, sheet, header, rows
        self._columns = columns  # for one that holds no numbers, the reason

    def __getitem__(self, name: str) -> Floats:
        """The numbers of a column, with NaN where one is missing."""
        values = self._columns.get(self._index(name), f"the column {name!r} is not among those that were asked for")
        if isinstance(values, str):
            raise ProblemError(f"{self._path}: {values}. For words, use table.text({name!r})")
        return values.copy()

    def text(self, name: str) -> list[str]:
        """The cells of a column as text."""
        index = self._index(name)
        return [str(cell).strip() for _, columns in self._sheet.blocks() for cell in columns[index]]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and any(index in self._columns for index in self._header.matches(name))

    def __iter__(self) -> Iterator[str]:
        return (self._sheet.names[index] for index in self._columns)

    def __len__(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"<Table of {count(self._rows, 'row')}: {listed([repr(name) for name in self])}>"

    def _index(self, name: str) -> int:
        try:
            return self._header.index(name)
        except ProblemError as error:
            raise type(error)(f"{self._path}: {error}") from None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _in_other_pages(name: str) -> Iterable[str]:
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            yield name.encode(GUESSED_PAGE, "surrogateescape").decode(page)
