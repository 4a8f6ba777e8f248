"""Standard output: tables for people, and JSON for programs."""

import io
import json
import math
import os
import sys

from contractors.arithmetic.interval import Interval
from dacsp.results.report import as_text
from dacsp.results.result import Result, report_of
from dacsp.results.solution import Solution
from dacsp.results.verdict import Verdict


def as_table(answer: Result | Verdict) -> str:
    return as_text(*report_of(answer)) if isinstance(answer, Result) else repr(answer)


def as_json(answer: Result | Verdict) -> str:
    """Bounds are doubles that read back exactly. JSON has no infinity, so an infinite bound or gap is null."""
    fields: dict[str, object] = {"status": answer.status, "message": answer.message}
    if isinstance(answer, Verdict):
        example = None if answer.counterexample is None else _described(answer.counterexample)
        fields |= {"time": answer.time, "counterexample": example}
    else:
        fields |= {name: list(map(_described, getattr(answer, name))) for name in ("solutions", "undecided")}
        if answer.optimum is not None:
            fields["optimum"] = None if answer.optimum.is_empty else _bounds(answer.optimum)
    return json.dumps(fields, allow_nan=False)


def write(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # The reader has had enough. Python would flush again at exit, and fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _described(solution: Solution) -> dict[str, object]:
    values = {name: _bounds(value) for name, value in solution._enclosures.headline().items()}
    return {"proof": solution.proof, "gap": _finite(solution.gap), "values": values}


def _bounds(value: Interval) -> list[float | None]:
    return [_finite(value.lo), _finite(value.hi)]


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
