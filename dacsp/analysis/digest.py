"""A digest of what a problem says. It is the same in every process, and changes with any number, name or bound."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction

from contractors._kernel import Op
from contractors.domains.tube import Tube
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression, Kind, Scope
from dacsp.model import Model

# Which order the operands of these have depends on which was written first, anywhere in the process.
_COMMUTATIVE = (Op.ADD, Op.MUL, Op.MIN, Op.MAX)
_RECORDS = (Model, Scope, Constraint, Choice)


def digest(*subjects: object) -> str:
    """Of models, constraints, expressions, plain values, and sequences of them."""
    known: dict[int, tuple[object, bytes]] = {}  # by id, which stays taken while the object is held here
    waiting: list[tuple[object, tuple[str, list[object]] | None]] = [(subjects, None)]
    symbols = 0
    while waiting:
        subject, parsed = waiting.pop()
        if id(subject) in known:
            continue
        if parsed is None:
            parsed = _parsed(subject)
            waiting += [(subject, parsed), *((part, None) for part in reversed(parsed[1]))]
            continue
        label, parts = parsed[0], [known[id(part)][1] for part in parsed[1]]
        if isinstance(subject, Expression) and not subject.operands and isinstance(subject.payload, str):
            # Two symbols may have one name, and two numbers the same bounds.
            label, symbols = f"{label} {symbols}", symbols + 1
        elif isinstance(subject, Expression) and any(subject.kind is op for op in _COMMUTATIVE):
            parts[:2] = sorted(parts[:2])
        elif isinstance(subject, frozenset):
            parts.sort()
        known[id(subject)] = subject, hashlib.sha256(f"{len(parts)} {label}".encode() + b"".join(parts)).digest()
    return known[id(subjects)][1].hex()


def _parsed(subject: object) -> tuple[str, list[object]]:
    """A label, and the parts."""
    if isinstance(subject, Expression):
        # The name of a number may hold an address, which differs in another process.
        is_named = subject.kind is Kind.NUMBER and isinstance(subject.payload, str)
        return subject.kind.name, [*subject.operands, subject.bounds if is_named else subject.payload]
    if (kind := next((kind for kind in _RECORDS if isinstance(subject, kind)), None)) is not None:
        return kind.__name__, [getattr(subject, field.name) for field in fields(kind)]
    if isinstance(subject, Mapping):
        return "mapping", list(subject.items())
    if isinstance(subject, tuple | list | frozenset):
        return "items", list(subject)
    if isinstance(subject, Tube):
        arrays = [subject.instants, subject.cells, *([subject.vicinities.values] if subject.vicinities else [])]
        return "tube " + hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest(), []
    if isinstance(subject, Fraction):
        return f"{subject.numerator:x}/{subject.denominator:x}", []
    if isinstance(subject, float):
        return subject.hex(), []
    assert subject is None or isinstance(subject, str | int), subject
    return ascii(subject), []
