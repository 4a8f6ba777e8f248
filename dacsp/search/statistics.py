"""What a search did, for those who compare strategies."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from contractors.catalogue.tally import Tally, add_up
from dacsp.results.report import format_table
from dacsp.search.branch import Branch

Fate = Literal["refuted", "bisected", "kept"]


@dataclass(eq=False, repr=False)
class Statistics:
    """Node 0 of the search tree is its root, and the others are numbered in the order of their visits."""

    parents: list[int] = field(default_factory=list)  # of each node; -1 for the root
    fates: list[Fate] = field(default_factory=list)
    depth: int = 0  # of the deepest node
    slices: int = 0  # the most that a tube has had
    contractors: dict[str, Tally] = field(default_factory=dict)
    delegated: int = 0  # nodes that workers have examined, also in vain. It depends on their timing
    restored: int = 0  # nodes that came from a checkpoint
    _depths: list[int] = field(default_factory=list)

    @property
    def nodes(self) -> int:
        return len(self.parents)

    @property
    def effort(self) -> int:
        """The nodes that count towards the limits of the ledgers."""
        return max(self.nodes - self.restored, 0)

    @property
    def bisections(self) -> int:
        return self.fates.count("bisected")

    def visit(self, branch: Branch, tallies: dict[str, Tally]) -> None:
        """Give a contracted branch its number, and count what it took."""
        add_up(self.contractors, tallies)
        branch.number = self.nodes
        self.parents.append(branch.parent)
        self.fates.append("refuted" if branch.domain.is_empty else "kept")
        self._depths.append(0 if branch.parent < 0 else self._depths[branch.parent] + 1)
        self.depth = max(self.depth, self._depths[-1])
        self.slices = max(self.slices, len(branch.domain.positions) - 1)

    def __repr__(self) -> str:
        rows = [(name, str(t.calls), f"{t.seconds:.3g}", f"{t.gain:.3g}") for name, t in self.contractors.items()]
        totals = f"nodes {self.nodes}, bisections {self.bisections}, depth {self.depth}, slices {self.slices}"
        return "\n".join([totals, *format_table([("contractor", "calls", "seconds", "gain"), *rows])])
