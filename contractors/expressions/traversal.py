"""Walks over expressions. None recurses, so depth is no obstacle, and each visits a shared part once."""

from collections.abc import Callable, Container, Iterable, Iterator

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind
from contractors.limits import MOST_OPERATIONS


def is_arithmetic(node: Expression) -> bool:
    """Whether a node is an operation or a switch, other than a known constant."""
    return (type(node.kind) is Op or node.kind is Kind.SWITCH) and node.bounds is None


def postorder(
    roots: Iterable[Expression],
    descends: Callable[[Expression], bool] = is_arithmetic,
    done: Container[Expression] = (),
) -> Iterator[Expression]:
    """Each node after its operands, except those in `done` and what only they lead to."""
    seen: set[Expression] = set()
    for root in roots:
        stack = [(root, False)]
        while stack:
            node, is_ready = stack.pop()
            if is_ready:
                yield node
            elif node not in seen and node not in done:
                seen.add(node)
                if len(seen) > MOST_OPERATIONS:
                    raise ProblemError(f"{root} is past the limit of {MOST_OPERATIONS:,} operations")
                if descends(node):
                    stack.append((node, True))
                    stack.extend([(operand, False) for operand in reversed(node.operands)])
                else:
                    yield node


def leaves(roots: Iterable[Expression]) -> list[Expression]:
    """The unknown quantities that the arithmetic starts from, in the order of their appearance."""
    return [node for node in postorder(roots) if node.bounds is None and not is_arithmetic(node)]


def parts(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Every node, also those inside derivatives, integrals and values at instants."""
    return postorder(roots, lambda node: node.bounds is None)
