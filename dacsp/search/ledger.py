"""What keeps the leaves of one search, and decides when it ends."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

from dacsp.search.branch import Appraisal, Branch
from dacsp.search.findings import Cluster

_A = TypeVar("_A", bound=Appraisal)


class Ledger(ABC, Generic[_A]):
    """Only `appraise` may run in another process, or ahead of its turn. All else sees the branches in one order."""

    cleared = 0  # leaves that may hold solutions, and were let go because they need no more work

    @abstractmethod
    def appraise(self, branch: Branch) -> _A:
        """All costly work on a contracted branch. It depends on nothing that changes, but for the premise."""

    @abstractmethod
    def settles(self, branch: Branch, appraisal: _A, visited: int) -> bool:
        """Take a branch, unless it has to be bisected."""

    @abstractmethod
    def leaves(self) -> Iterable[Branch]:
        """With the branches that wait, they hold every solution that still matters to the question."""

    @abstractmethod
    def close(self, pending: list[Branch]) -> list[Cluster]:
        """Merge the leaves, and the branches that a stop has left."""

    @abstractmethod
    def standing(self) -> tuple[int, float]:
        """The solutions so far, and the gap so far."""

    def reopen(self) -> list[Branch]:
        """Give back leaves that have to be bisected after all. The search ends when there are none."""
        return []

    def waiting(self) -> Iterable[Branch]:
        """The leaves that a best-first ledger expects to reopen, in that order."""
        return ()

    @property
    def premise(self) -> Any:
        """What the contraction and the appraisal of a branch take from earlier branches."""
        return None

    def assume(self, premise: Any) -> None:
        """In a worker's copy, take over the premise of the original."""
        assert premise is None

    def fixtures(self) -> Sequence[object]:
        """Objects that appraisals name, and that every copy of the ledger has from the start."""
        return ()


AnyLedger: TypeAlias = Ledger[Any]
