"""The answer to a claim."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """Whether a claim holds. If it is violated, `counterexample` shows how, and `time` when."""

    status: Literal["holds", "violated", "unknown", "vacuous"]
    message: str
    counterexample: Any = None
    time: float | None = None
    validated: bool = True

    def __repr__(self) -> str:
        caveat = "" if self.validated else " (not validated: floating point, at the instants only)"
        return f"{self.status}{caveat}: {self.message}"
