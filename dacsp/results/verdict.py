"""The answer to a claim."""

from dataclasses import dataclass
from typing import Any, Literal

from dacsp.results.report import Rows, as_html, as_text
from dacsp.results.solution import Solution, rows_of

NOT_VALIDATED = "not validated: floating point, at the instants only"


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """Whether a claim holds. If it is violated, `counterexample` shows how, and `time` when."""

    status: Literal["holds", "violated", "unknown", "vacuous"]
    message: str
    counterexample: Any = None
    time: float | None = None
    validated: bool = True

    def __repr__(self) -> str:
        return as_text(*self._report())

    def _repr_html_(self) -> str:
        return as_html(*self._report())

    def _report(self) -> tuple[str, Rows]:
        caveat = "" if self.validated else f" ({NOT_VALIDATED})"
        rows = rows_of(self.counterexample) if isinstance(self.counterexample, Solution) else []
        return f"{self.status}{caveat}: {self.message}", [("counterexample", "enclosure"), *rows] if rows else []
