"""Compiling a choice. Alternatives that differ only in their numbers are lowered once, with symbols for those."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from contractors._kernel import Op
from contractors.arithmetic.boxes import indices
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import HAS_CHAIN, Expression, Kind, operation, symbol
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves, parts, postorder
from contractors.relations.alternatives import Alternatives, Shape
from contractors.relations.ranges import Ranges


@dataclass(eq=False)
class Pattern:
    """Static constraints with symbols in place of numbers, and the numbers of each member."""

    constraints: list[Constraint]
    symbols: list[Expression]
    members: list[int] = field(default_factory=list)
    numbers: list[list[tuple[float, float]]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Patterns:
    """A partial choice has equations, constraints in time or further choices, which change the shape of the problem."""

    patterns: Sequence[Pattern]
    is_partial: bool
    others: Sequence[Constraint]  # what the patterns leave out

    def lowered(self, lower: Callable[[Pattern], list[Constraint]]) -> Patterns:
        return replace(self, patterns=[replace(pattern, constraints=lower(pattern)) for pattern in self.patterns])

    def leaves(self) -> list[Expression]:
        return leaves(c.expression for pattern in self.patterns for c in pattern.constraints)

    def compiled(self, choice: Choice, columns: dict[Expression, int]) -> Alternatives:
        shapes = []
        for pattern in self.patterns:
            outputs = [constraint.expression for constraint in pattern.constraints]
            read = sorted((leaf for leaf in leaves(outputs) if leaf in columns), key=columns.__getitem__)
            numbers = np.array(pattern.numbers).reshape(len(pattern.members), len(pattern.symbols), 2)
            tape, places = compile_tape(outputs, [*read, *pattern.symbols]), indices([columns[leaf] for leaf in read])
            shapes.append(Shape(tape, Ranges.of(pattern.constraints), places, indices(pattern.members), numbers))
        return Alternatives(tuple(shapes), len(choice.alternatives), choice.least, self.is_partial)


_known: weakref.WeakKeyDictionary[Choice, Patterns] = weakref.WeakKeyDictionary()


def patterns_of(choice: Choice) -> Patterns:
    if choice in _known:
        return _known[choice]
    patterns: dict[Hashable, Pattern] = {}
    others: list[Constraint] = []
    is_partial = False
    for member, alternative in enumerate(choice.alternatives):
        static = []
        for item in alternative:
            if isinstance(item, Choice) or any(part.is_timed or _has_own_domain(part) for part in item.parts):
                others += item.constraints() if isinstance(item, Choice) else [item]
            else:
                static.append(item)
                is_partial |= item.is_equation
        key, numbers = _shape(static)
        if key not in patterns:
            patterns[key] = _pattern(static, numbers)
        patterns[key].members.append(member)
        patterns[key].numbers.append([number.bounds for number in numbers if number.bounds])
    return _known.setdefault(choice, Patterns(list(patterns.values()), is_partial or bool(others), others))


def _has_own_domain(part: Expression) -> bool:
    """Whether it reads an integral or an instant that may be undefined, which would then bind every alternative."""
    return not part.is_total and any(
        not (node.operands[1] if node.kind is Kind.AT else node).is_total
        for node in parts([part])
        if node.kind in (Kind.AT, Kind.INTEGRAL, Kind.MEMORY)
    )


def shapes_dynamics(choice: Choice) -> bool:
    """Whether an alternative has an equation in time, or a higher derivative, which makes those below it continuous."""
    others = patterns_of(choice).others
    return any(c.is_equation and any(part.is_timed for part in c.parts) for c in others) or any(
        node.kind is Kind.DER and (node.payload > 1 or bool(node.holds & HAS_CHAIN))
        for node in parts(part for c in others for part in c.parts)
    )


def unexamined(choice: Choice) -> Patterns:
    """They know nothing of any alternative."""
    members = list(range(len(choice.alternatives)))
    return Patterns([Pattern([], [], members, [[] for _ in members])], True, [])


def without_settled_choices(items: Iterable[Constraint | Choice]) -> tuple[Constraint | Choice, ...]:
    """A choice that needs all its alternatives, or none, is no choice. A partial one becomes a choice of one."""
    kept: list[Constraint | Choice] = []
    waiting = list(items)[::-1]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Constraint):
            kept.append(item)
        elif item.least >= len(item.alternatives):
            waiting += [inner for alternative in item.alternatives for inner in alternative][::-1]
        elif item.least > 0:
            kept.append(two_ways(item) if item.least > 1 and patterns_of(item).is_partial else item)
    return tuple(kept)


def two_ways(choice: Choice) -> Choice:
    """The same as a choice of one: the first alternative is among those that hold, or is not needed."""
    first, rest = choice.alternatives[0], choice.alternatives[1:]
    return Choice(((*first, Choice(rest, choice.least - 1)), (Choice(rest, choice.least),)))


def _shape(constraints: list[Constraint]) -> tuple[Hashable, list[Expression]]:
    """A key that is the same for constraints that differ only in numbers, and each use of a number."""
    key: list[Hashable] = []
    numbers: list[Expression] = []
    places: dict[Expression, int] = {}

    def place(operand: Expression | None) -> int | None:
        if operand is None or operand.bounds is None:
            return None if operand is None else places[operand]
        numbers.append(operand)
        return -1

    for node in postorder([part for constraint in constraints for part in constraint.parts if part.bounds is None]):
        if node.bounds is None:
            places[node] = len(places)
            if node.kind is Op.POWN:
                key.append((place(node.operands[0]), id(node.operands[1])))
            else:
                key.append((node.kind, *map(place, node.operands)) if node.is_arithmetic else id(node))
    key += [
        (place(c.expression), place(c.lower), c.is_equation or str(place(c.upper)), c.is_strict) for c in constraints
    ]
    return tuple(key), numbers


def _pattern(constraints: list[Constraint], numbers: list[Expression]) -> Pattern:
    """It meets the numbers in the same order as `_shape`."""
    symbols = [symbol(Kind.REAL, str(number), None) for number in numbers]
    unused = iter(symbols)
    done: dict[Expression, Expression] = {}

    def general(operand: Expression) -> Expression:
        return done[operand] if operand.bounds is None else next(unused)

    for node in postorder([part for constraint in constraints for part in constraint.parts if part.bounds is None]):
        if not (node.is_arithmetic and isinstance(node.kind, Op)):
            done[node] = node
        elif node.kind is Op.POWN:
            done[node] = operation(Op.POWN, general(node.operands[0]), node.operands[1])
        else:
            done[node] = operation(node.kind, *map(general, node.operands))
    result = []
    for c in constraints:
        value, lower = general(c.expression), None if c.lower is None else general(c.lower)
        upper = lower if c.is_equation else None if c.upper is None else general(c.upper)
        result.append(Constraint(value, lower, upper, c.is_strict))
    return Pattern(result, symbols)
