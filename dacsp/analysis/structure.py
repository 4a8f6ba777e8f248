"""What follows from which trajectories each equation mentions, and to which order."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from contractors.expressions.expression import Expression
from dacsp.analysis.matching import match

_Row = TypeVar("_Row")


def triangular_blocks(rows: Mapping[_Row, Collection[Expression]]) -> list[list[_Row]]:
    """The block-triangular form: each block reads only its own unknowns, and those of earlier blocks.

    Each row must have an unknown of its own. Blocks that read an unknown which no row gets come last.
    """
    import networkx

    owners, place = match(rows).owners, {row: index for index, row in enumerate(rows)}
    graph, listed = networkx.DiGraph(), list(rows)
    graph.add_nodes_from(range(len(listed)))
    graph.add_edges_from((place[owners[x]], place[row]) for row in rows for x in rows[row] if x in owners)
    blocks = networkx.condensation(graph)
    order = networkx.lexicographical_topological_sort(blocks, lambda block: min(blocks.nodes[block]["members"]))
    return [[listed[index] for index in sorted(blocks.nodes[block]["members"])] for block in order]


def offsets(signature: Sequence[Mapping[Expression, int]]) -> tuple[list[int], dict[Expression, int]]:
    """Pryce's least offsets: c for each equation and d for each trajectory, with d - c at least the order.

    Equality holds on an assignment whose orders have the greatest sum. There must be one that leaves nothing out.
    """
    import networkx

    trajectories = list({x: None for row in signature for x in row})
    nodes = {x: len(signature) + index for index, x in enumerate(trajectories)}
    graph = networkx.Graph()
    graph.add_weighted_edges_from(
        (i, nodes[x], 1 + order) for i, row in enumerate(signature) for x, order in row.items()
    )
    pairs = map(sorted, networkx.max_weight_matching(graph, maxcardinality=True))
    assigned = {i: trajectories[node - len(signature)] for i, node in pairs}
    c = [0] * len(signature)
    while True:
        d = dict.fromkeys(trajectories, 0)
        for offset, row in zip(c, signature, strict=True):
            d |= {x: max(d[x], order + offset) for x, order in row.items()}
        before, c = c, [d[assigned[i]] - row[assigned[i]] for i, row in enumerate(signature)]
        if c == before:
            return c, d
