"""Expressions that change their formula at known instants."""

from collections.abc import Callable, Iterable, Sequence

from contractors.expressions.algebra import minus, plus, rebuilt, times
from contractors.expressions.expression import HAS_SWITCH, Expression, Kind, is_below, named_number, switch
from contractors.expressions.traversal import postorder


def piecewise(formulas: Sequence[Expression], seams: Sequence[Expression]) -> Expression:
    """Formula k holds between seams k - 1 and k. The tree is balanced, so that one formula is found quickly."""
    if not seams:
        return formulas[0]
    k = len(seams) // 2
    return switch(piecewise(formulas[: k + 1], seams[:k]), piecewise(formulas[k + 1 :], seams[k + 1 :]), seams[k])


def seams_of(roots: Iterable[Expression]) -> list[Expression]:
    roots = [root for root in roots if root.holds & HAS_SWITCH]
    return list(dict.fromkeys(node.payload for node in postorder(roots) if node.kind is Kind.SWITCH))


def resolved(
    roots: Sequence[Expression],
    side: Callable[[Expression], int | None],
    otherwise: Callable[[Expression, list[Expression]], Expression] = rebuilt,
) -> list[Expression]:
    """Replace each switch by the operand that `side` names for its instant. `otherwise` builds those without one."""
    done: dict[Expression, Expression] = {}
    stack = [root for root in roots if root.holds & HAS_SWITCH]
    while stack:
        node = stack[-1]
        chosen = side(node.payload) if node.kind is Kind.SWITCH else None
        needed = () if node in done or not node.is_arithmetic else node.operands
        needed = needed if chosen is None else needed[chosen : chosen + 1]
        if missing := [operand for operand in needed if operand not in done]:
            stack += missing
            continue
        stack.pop()
        operands = [done[operand] for operand in needed]
        if chosen is not None and operands:
            done[node] = operands[0]
        elif operands and node.kind is Kind.SWITCH:
            done[node] = otherwise(node, operands)
        elif any(new is not old for new, old in zip(operands, needed, strict=True)):
            done[node] = rebuilt(node, operands)
        else:
            done.setdefault(node, node)
    return [done.get(root, root) for root in roots]


def on_window(roots: Sequence[Expression], start: Expression, end: Expression) -> list[Expression]:
    """Without the switches that are certainly not inside a window."""
    return resolved(roots, lambda seam: side_of(seam, start, end))


def side_of(seam: Expression, start: Expression, end: Expression) -> int | None:
    """0 if a window is before a seam, 1 if it is after it, and None if the seam may be inside."""
    if seam is start or is_below(seam, start):
        return 1
    return 0 if seam is end or is_below(end, seam) else None


def by_pieces(root: Expression, rewrite: Callable[[Expression], Expression]) -> Expression:
    """Rewrite each formula that holds between two switches."""
    if not (seams := sorted(seams_of([root]), key=lambda seam: seam.bounds or ())):
        return rewrite(root)
    middle = seams[len(seams) // 2]
    (before,) = resolved([root], lambda seam: 0 if seam is middle or is_below(middle, seam) else None)
    (after,) = resolved([root], lambda seam: 1 if seam is middle or is_below(seam, middle) else None)
    return switch(by_pieces(before, rewrite), by_pieces(after, rewrite), middle)


def blend(node: Expression, operands: list[Expression], instant: Expression | None = None) -> Expression:
    """Interval arithmetic gives this an enclosure of both operands, wherever both are defined."""
    before, after = operands
    share = named_number(f"a share {id(node)} {id(instant)}", (0.0, 1.0))  # each use has its own
    return plus(before, times(share, minus(after, before)))
