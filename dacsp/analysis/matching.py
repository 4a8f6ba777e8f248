"""Giving each trajectory an equation of its own."""

from collections.abc import Iterable, Sequence

from contractors.expressions.expression import Expression


def unmatched(trajectories: Sequence[Expression], rows: Sequence[Iterable[Expression]]) -> set[Expression]:
    """Those left over when each in turn takes a row that mentions it. An earlier one may move, but keeps a row."""
    mentions: dict[Expression, list[int]] = {x: [] for x in trajectories}
    for index, row in enumerate(rows):
        for x in row:
            mentions.setdefault(x, []).append(index)
    owners: dict[int, Expression] = {}
    return {x for x in trajectories if not _augment(x, mentions, owners)}


def _augment(start: Expression, mentions: dict[Expression, list[int]], owners: dict[int, Expression]) -> bool:
    """Search breadth first for a chain of moves that ends at a row without an owner."""
    reached_by: dict[int, tuple[Expression, int | None]] = {}
    queue: list[tuple[Expression, int | None]] = [(start, None)]
    for x, held in queue:
        for row in mentions[x]:
            if row in reached_by:
                continue
            reached_by[row] = x, held
            if row in owners:
                queue.append((owners[row], row))
                continue
            taken: int | None = row
            while taken is not None:
                owners[taken], taken = reached_by[taken]
            return True
    return False
