"""Compilation of expressions to the flat tapes that the kernel interprets."""

from collections.abc import Sequence

import numpy as np

from contractors._kernel import Op, Tape
from contractors.expressions.expression import Expression
from contractors.expressions.traversal import postorder

_INPUT, _CONSTANT = int(Op.INPUT), int(Op.CONSTANT)  # NumPy reads plain integers much faster


def compile_tape(outputs: Sequence[Expression], inputs: Sequence[Expression]) -> Tape:
    """A tape from `inputs`, which must hold every unknown leaf of the arithmetic, to `outputs`."""
    position = {leaf: index for index, leaf in enumerate(inputs)}
    line: dict[Expression, int] = {}
    code: list[int] = []
    constants: list[tuple[float, float]] = []
    for node in postorder(outputs):
        line[node] = len(line)
        if node.bounds is not None:
            code += _CONSTANT, len(constants), 0
            constants.append(node.bounds)
        elif isinstance(node.kind, Op):
            code += int(node.kind), line[node.operands[0]], line[node.operands[-1]]
        else:
            code += _INPUT, position[node], 0
    return Tape(
        np.array(code, dtype=np.int32).reshape(-1, 3),
        np.array(constants, dtype=float).reshape(-1, 2),
        np.array([line[output] for output in outputs], dtype=np.int32),
        len(inputs),
    )
