"""A node of the search tree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from contractors.arithmetic.boxes import Boxes, Floats
from contractors.catalogue.tally import Tally
from contractors.domains.domain import Domain


@dataclass(frozen=True, eq=False, kw_only=True)
class Appraisal:
    """What a ledger has found out about one branch. Each adds fields of its own."""

    is_open: bool = False  # whether it can be bisected, and is likely to be
    rank: float = -math.inf  # a best-first ledger reopens the least first; this one is bisected at once


@dataclass(eq=False, slots=True)
class Branch:
    domain: Domain
    depth: int = 0  # the bisections of intervals that led to it
    born: int = 0  # how many branches had been visited when this one was made
    limit: int | None = None  # the depth at which it is put aside for the next round
    scale: Floats | None = None  # the widths of the free starts before the first bisection
    measured: Boxes | None = None  # the values of a gauge on this branch or an ancestor
    advice: Floats | None = None  # how much each free start is to blame for what is not good enough
    parent: int = -1  # the number of the branch that it was cut from
    number: int = -1  # its place in the order of the visits
    slicings: int = 0  # that it has had
    sizes: Floats | None = None  # the widths at each gate when halving the slices was last considered
    rank: float = -math.inf  # of its appraisal, and until then of its parent's
    halves: Sequence[Branch] = ()  # once it has been split, and until they are on the stack
    ahead: tuple[Any, Examined | Exception] | None = None  # a premise, and what came of a copy under it

    def child(self, domain: Domain, depth: int) -> Branch:
        return Branch(domain, depth, 0, self.limit, self.scale, self.measured, sizes=self.sizes, rank=self.rank)


@dataclass(eq=False, slots=True)
class Examined:
    branch: Branch  # contracted
    appraisal: Appraisal | None  # None if it is empty, or has been split between alternatives
    tallies: dict[str, Tally]
