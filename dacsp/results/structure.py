"""The structure of a problem's equations in time, for a person."""

from __future__ import annotations

from dataclasses import dataclass, replace

from contractors.expressions.algebra import ZERO
from contractors.expressions.expression import Expression
from contractors.expressions.functions import der
from contractors.expressions.traversal import leaves
from dacsp.analysis.choices import without_settled_choices
from dacsp.analysis.dynamics import orders_in
from dacsp.analysis.plan import Segment
from dacsp.analysis.sorting import sort_constraints
from dacsp.analysis.structure import offsets, triangular_blocks
from dacsp.model import Model
from dacsp.results.report import as_text, count, listed

_MOST_NAMES = 50


@dataclass(frozen=True, repr=False)
class Structure:
    """With equations that switch, the figures are the greatest of any stretch of time."""

    index: int  # Pryce's structural index
    freedom: int  # the degrees of freedom: how many values of a start can be chosen
    text: str

    def __repr__(self) -> str:
        return self.text


def structure_of(model: Model) -> Structure:
    plain = replace(model, constraints=without_settled_choices(model.constraints))
    segments = sort_constraints(plain).lowering.plan.segments
    if not segments:
        return Structure(0, 0, "The problem has no time span, and so no equations in time")
    found = [_of_segment(model, segment) for segment in segments]
    return Structure(
        max(each.index for each in found), max(each.freedom for each in found), "\n\n".join(each.text for each in found)
    )


def _of_segment(model: Model, segment: Segment) -> Structure:
    dynamics = segment.dynamics
    used = {c: orders_in(leaves([residual])) for c, residual in segment.equations if c not in dynamics.unused}
    signature = [{x: order for x, order in row.items() if x not in segment.free} for row in used.values()]
    c, d = offsets(signature)
    index = max(c, default=0) + (0 in d.values())
    freedom = max(sum(dynamics.orders[x] for x in d) - len(dynamics.invariants), 0)
    named = orders_in(der(x, order) for row in signature for x, order in row.items())
    unknown = [x for x in model.trajectories if x in d]
    # The system Jacobian has an entry where an equation's derivative reaches the offset of a trajectory.
    reached = {i: [x for x, order in row.items() if order + c[i] == d[x]] for i, row in enumerate(signature)}

    kinds = {
        "differential": [str(x) for x in unknown if named[x]],
        "algebraic": [str(x) for x in unknown if not named[x]],
        "without equation": [str(x) for x in model.trajectories if x in segment.free],
        "offsets": [f"{x}: {d[x]}" for x in unknown],
    }
    rows = [[kind, listed(names, _MOST_NAMES)] for kind, names in kinds.items() if names]
    equations, solved = list(used), set[Expression]()
    for number, block in enumerate(triangular_blocks(reached), 1):
        own = {x for i in block for x in reached[i]} - solved
        solved |= own
        rows.append(
            [f"block {number}", "gives " + listed([str(der(x, d[x])) for x in unknown if x in own], _MOST_NAMES)]
        )
        rows += [["", f"{equations[i]}, with offset {c[i]}"] for i in block]
    hidden = [
        f"{each.residual} == 0, from {each.source}"
        for each in dynamics.invariants
        if each.order and each.residual is not ZERO
    ]
    singular = [str(source) for pivot in dynamics.pivots if pivot.value is ZERO for source in pivot.sources]
    rows += _headed("hidden", hidden) + _headed("redundant", list(map(str, dynamics.unused)))
    rows += _headed("singular in", singular)
    title = f"Index {index} for {segment.window[0]} <= time <= {segment.window[1]}, with "
    return Structure(index, freedom, as_text(title + count(freedom, "degree of freedom", "degrees of freedom"), rows))


def _headed(heading: str, texts: list[str]) -> list[list[str]]:
    return [[heading * (index == 0), text] for index, text in enumerate(texts)]
