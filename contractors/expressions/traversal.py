"""Walks over expressions. None recurses, so depth is no obstacle, and each visits a shared part once."""

from collections.abc import Callable, Container, Iterable, Iterator
from operator import attrgetter
from typing import Any

from contractors.errors import ProblemError
from contractors.expressions.expression import Expression
from contractors.limits import MOST_OPERATIONS

_is_arithmetic = attrgetter("is_arithmetic")


def postorder(
    roots: Iterable[Expression],
    descends: Callable[[Expression], bool] = _is_arithmetic,
    done: Container[Expression] = (),
) -> Iterator[Expression]:
    """Each node after its operands, except those in `done` and what only they lead to."""
    seen: set[Expression] = set()
    for root in roots:
        stack: list[Any] = [root]  # a None stands above each node whose operands are under way
        while stack:
            node = stack.pop()
            if node is None:
                yield stack.pop()
            elif node not in seen and node not in done:
                seen.add(node)
                if not descends(node):
                    yield node
                    continue
                stack += node, None, *node.operands[::-1]
                if len(seen) > MOST_OPERATIONS:
                    raise ProblemError(f"{root} is past the limit of {MOST_OPERATIONS:,} operations")


def leaves(roots: Iterable[Expression]) -> list[Expression]:
    """The unknown quantities that the arithmetic starts from, in the order of their appearance."""
    if len(roots := list(roots)) != 1:
        return _leaves(roots)
    (root,) = roots
    if not root.is_arithmetic:
        return roots if root.bounds is None else []
    if root.known_leaves is None:
        root.known_leaves = tuple(_leaves(roots))
    return list(root.known_leaves)


def _leaves(roots: list[Expression]) -> list[Expression]:
    return [node for node in postorder(roots) if node.bounds is None and not node.is_arithmetic]


def parts(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Every node, also those inside derivatives, integrals and values at instants."""
    return postorder(roots, lambda node: node.bounds is None)
