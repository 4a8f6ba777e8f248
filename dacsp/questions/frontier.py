"""What best-first ledgers share: the queue of leaves, where to cut one, and when to try again for a witness."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from contractors import budget
from contractors._kernel import form_ranges
from contractors.arithmetic.boxes import Boxes, Floats, is_bounded, is_inside, magnitudes, widths
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network
from dacsp.search.bisection import can_bisect
from dacsp.search.branch import Branch
from dacsp.search.doubts import Doubt, main_obstacle
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.strategy import Strategy

_MOST_LEAVES = 50_000
_DEPTH_WITH_SIGNALS = 5  # for each free start; the error of the slices soon outweighs theirs


class Frontier:
    """Leaves by a key, the least first."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Branch]] = []
        self._pushes = 0

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def least(self) -> float:
        return self._heap[0][0] if self._heap else np.inf

    @property
    def is_full(self) -> bool:
        return len(self._heap) > _MOST_LEAVES

    def branches(self) -> list[Branch]:
        return [entry[-1] for entry in self._heap]

    def in_order(self) -> Iterator[Branch]:
        """The first k cost k log k, however many there are."""
        heap, fringe = self._heap, [(entry, 0) for entry in self._heap[:1]]
        while fringe:
            entry, place = heapq.heappop(fringe)
            yield entry[-1]
            for below in range(2 * place + 1, min(2 * place + 3, len(heap))):
                heapq.heappush(fringe, (heap[below], below))

    def push(self, key: float, branch: Branch) -> None:
        self._pushes += 1
        heapq.heappush(self._heap, (key, self._pushes, branch))

    def pop(self) -> Branch:
        return heapq.heappop(self._heap)[-1]


@dataclass
class Backoff:
    """Spaces out attempts that keep failing, so that they stay a small share of the search."""

    cost: int = 1  # of an attempt, in nodes
    due: int = 0  # the node from which the next may be made
    _wait: int = 1

    def is_due(self, visited: int) -> bool:
        return visited >= self.due

    def record(self, visited: int, has_gained: bool) -> None:
        self._wait = 1 if has_gained else min(2 * self._wait, 8 + visited // (4 * self.cost))
        self.due = visited + self.cost * self._wait


def with_flow(strategy: Strategy) -> Strategy:
    """A witness is proved from the legs of a leaf, and only the flow gives those."""
    return strategy if strategy.has_flow else replace(strategy, contractors=(*strategy.contractors, "flow"))


def is_measurable(network: Network, domain: Domain) -> bool:
    """Whether a leaf says enough to rank it and to aim a witness. With signals there is no flow to wait for."""
    if network.signals is not None:
        return True
    return domain.is_crossed and bool((magnitudes(network.unknowns(domain, domain.nodes)) < 1e100).all())


def dead_end(network: Network, branch: Branch) -> Obstacle | None:
    """Why a measurable leaf should not be bisected, if it should not."""
    domain = branch.domain
    if network.signals is None:
        return None if can_bisect(network, domain) else Obstacle.SINGULAR
    starts = network.unknowns(domain)
    if is_bounded(starts).all() and branch.depth < _DEPTH_WITH_SIGNALS * len(starts) and can_bisect(network, domain):
        return None
    return Obstacle.FIRST_ORDER if is_bounded(domain.tube.cells[:, : network.field.states]).all() else Obstacle.LOST


def last_node(network: Network, visited: int) -> int:
    """When to give up, once it is clear that the search cannot succeed in full."""
    return 2 * visited + (256 if network.signals is None and not network.is_opaque else 8)


def cluster_in_doubt(leaves: list[Doubt]) -> Cluster:
    first_order = (leaf.obstacle for leaf in leaves if leaf.obstacle in (Obstacle.FIRST_ORDER, Obstacle.LOST))
    is_explained = budget.is_spent() or any(leaf.obstacle for leaf in leaves)
    obstacle = next(first_order, main_obstacle(leaves, budget.is_spent()) if is_explained else Obstacle.GAP)
    return Cluster([leaf.branch.domain for leaf in leaves], obstacle=obstacle)


def blame(sampler: Sampler, form: Boxes, depth: int) -> Floats | None:
    """Each free start's share in the excess of a form, and of the rows that cut the leaf.

    A mean value form is too wide by the width of each slope times its offset. A model hides that in its constant, and
    the usual bisection sees the curvature of the states only. So there every other level goes by the slopes' size.
    """
    chart, shooting, forms = sampler.chart, sampler.domain.shooting, form[None]
    has_slopes = shooting is not None and all(leg.has_slopes for leg in shooting.legs)
    if len(chart.box) != len(sampler.network.anchor.free) or not (has_slopes or depth % 2):
        return None
    if chart.rows is not None:
        cuts = ~is_inside(form_ranges(chart.rows.forms, chart.box), chart.rows.ranges)
        forms = np.concatenate([forms, chart.rows.forms[cuts]])
    excess = (widths if has_slopes else magnitudes)(forms[:, 1:]) * widths(chart.box)
    shares: Floats = excess / np.maximum(excess.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(shares[0] + shares[1:].sum(axis=0) / max(len(shares) - 1, 1))
