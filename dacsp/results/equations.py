"""A model as people read it."""

from dacsp.model import Model
from dacsp.results.report import Rows, count, listed

_MOST_CONSTRAINTS, _MOST_NAMES = 200, 50


def equations_of(model: Model) -> tuple[str, Rows, str]:
    """A title, the unknowns and constraints after their headings, and a line about those that are left out."""
    span, measured = model.scope.span, [f"{unknown} in {tube}" for unknown, tube in model.measured.items()]
    constraints = [*model.domains.values(), *measured, *model.constraints, *model.black_boxes]
    inputs = [each for each in model.trajectories if each in model.inputs]
    continuous = [each for each in model.trajectories if each not in model.inputs]
    unknowns = {"variables": list(model.variables), "trajectories": continuous, "inputs": inputs}
    rows = [(kind, listed([each.payload for each in own], _MOST_NAMES)) for kind, own in unknowns.items() if own]
    rows += [("subject to" * (i == 0), str(each)) for i, each in enumerate(constraints[:_MOST_CONSTRAINTS])]
    hidden = max(len(constraints) - _MOST_CONSTRAINTS, 0)
    title = "Problem" if span is None else f"Problem for {span[0]} <= time <= {span[1]}"
    return title, rows, f"and {count(hidden, 'more constraint')}" if hidden else ""
