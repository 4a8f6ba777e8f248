"""Keeping a search within its memory. Sizes are counted from the domains, so no worker and no timing changes them."""

from collections.abc import Iterable

from contractors import budget
from dacsp.search.branch import Branch
from dacsp.search.ledger import AnyLedger

_OBJECTS = 3000  # bytes, around the arrays of one branch


class MemoryWatch:
    """A count takes time for each branch, so it is made the more rarely the more there are."""

    def __init__(self, ledger: AnyLedger, most_bytes: float) -> None:
        self._ledger, self._most_bytes, self._countdown = ledger, most_bytes, 1

    def check(self, stack: list[Branch]) -> None:
        self._countdown -= 1
        if self._countdown or not stack:
            self._countdown = self._countdown or 1
            return
        branches = [*stack, *self._ledger.leaves()]
        if (size := nbytes(branches)) > self._most_bytes:
            budget.outgrow(self._most_bytes)
        self._countdown = 1 + len(branches) // 8 if 16 * size > self._most_bytes else 8 + len(branches)


def nbytes(branches: Iterable[Branch]) -> int:
    """Branches may share their pipes."""
    size, pipes = 0, set()
    for branch in branches:
        domain, copies = branch.domain, 1 + len(branch.halves)
        size += copies * (_OBJECTS + domain.tube.cells.nbytes + domain.reals.nbytes)
        size += 0 if domain.system is None else 2 * domain.system.forms.nbytes
        size += 0 if branch.measured is None else 3 * branch.measured.nbytes
        if domain.shooting is not None:
            pipes.update([leg.pipe for leg in domain.shooting.legs])
    return size + sum(pipe.nbytes for pipe in pipes)
