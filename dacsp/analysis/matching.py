"""Giving each of several claimants, such as equations, one of the things that it asks for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from contractors.expressions.expression import Expression

_Claimant = TypeVar("_Claimant")
_Thing = TypeVar("_Thing")


@dataclass(frozen=True)
class Matching(Generic[_Claimant, _Thing]):
    owners: dict[_Thing, _Claimant]
    left_over: list[_Claimant]
    crowded: list[_Claimant]  # those left over and their rivals: together they ask for fewer things than they are


def match(wishes: Mapping[_Claimant, Iterable[_Thing]]) -> Matching[_Claimant, _Thing]:
    """Each claimant takes a thing in turn. An earlier one may move, but keeps one."""
    owners: dict[_Thing, _Claimant] = {}
    rivals = {claimant: _augment(claimant, wishes, owners) for claimant in wishes}
    crowded = {rival for found in rivals.values() for rival in found}
    return Matching(owners, [each for each in wishes if rivals[each]], [each for each in wishes if each in crowded])


def match_trajectories(
    trajectories: Sequence[Expression], rows: Sequence[Iterable[Expression]]
) -> Matching[Expression, int]:
    """Each takes a row that mentions it."""
    mentions: dict[Expression, list[int]] = {x: [] for x in trajectories}
    for index, row in enumerate(rows):
        for x in row:
            mentions.get(x, []).append(index)
    return match(mentions)


def _augment(
    start: _Claimant, wishes: Mapping[_Claimant, Iterable[_Thing]], owners: dict[_Thing, _Claimant]
) -> list[_Claimant]:
    """Search breadth first for a chain of moves that ends at a thing without an owner. If none, all that were asked."""
    reached_by: dict[_Thing, tuple[_Claimant, _Thing | None]] = {}
    queue: list[tuple[_Claimant, _Thing | None]] = [(start, None)]
    for claimant, held in queue:
        for thing in wishes[claimant]:
            if thing in reached_by:
                continue
            reached_by[thing] = claimant, held
            if thing in owners:
                queue.append((owners[thing], thing))
                continue
            taken: _Thing | None = thing
            while taken is not None:
                owners[taken], taken = reached_by[taken]
            return []
    return [claimant for claimant, _ in queue]
