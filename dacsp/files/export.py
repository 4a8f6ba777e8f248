"""Tubes as CSV, for spreadsheets and other programs."""

import csv
import io
from collections.abc import Iterator

from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.printing import format_bound
from dacsp.files.atomic import FilePath, replacing
from dacsp.results.enclosures import Enclosures
from dacsp.results.report import printable
from dacsp.results.result import Result, labelled

_TIME_DIGITS = 19  # so that a time rounded inward still reads back as the same double


@in_default_mode
def export(result: Result, path: FilePath, slices: int | None) -> None:
    names = "".join([*result._enclosures.variables, *result._enclosures.functions])
    with replacing(path) as file:
        # Excel needs the mark to read UTF-8. Other programs stumble over it, so it is there only if it matters.
        text = io.TextIOWrapper(file, "ascii" if names.isascii() else "utf-8-sig", newline="")
        writer = csv.writer(text)
        writer.writerow(("solution", "proof", "quantity", "start", "end", "lower", "upper"))
        for number, (_, proof, solution) in enumerate(labelled(result), 1):
            writer.writerows((number, proof, *row) for row in _rows(solution._enclosures, slices))
        text.detach()


def _rows(known: Enclosures, slices: int | None) -> Iterator[tuple[str, ...]]:
    for name in (*known.variables, *known.functions):
        label, value = _inert(name), known.outer(name)
        if isinstance(value, Interval):
            yield label, "", "", *_outward(value.lo, value.hi)
            continue
        tube = value if slices is None else value.resample(slices)
        times = tube.times.tolist()
        for start, end, (lo, hi) in zip(times, times[1:], tube.envelopes[:, 0].tolist(), strict=False):
            inward = format_bound(start, True, _TIME_DIGITS), format_bound(end, False, _TIME_DIGITS)
            yield label, *inward, *_outward(lo, hi)


def _outward(lo: float, hi: float) -> tuple[str, str]:
    return (format_bound(lo, upward=False), format_bound(hi, upward=True)) if lo <= hi else ("", "")


def _inert(name: str) -> str:
    """A spreadsheet must not take a name for a formula, also if it splits the line at semicolons."""
    name = printable(name).replace(";", r"\x3b")
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
