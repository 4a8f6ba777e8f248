"""Local optimisation in floating point. It only gives hints, which are proved before they count."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, entire, widths
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from dacsp.analysis.assembly import analysis_of
from dacsp.search.witnesses import prove_witness, tangent_model

_MOST_UNKNOWNS = 60
_RUNS = 12  # integrations for each unknown and one more. On a kink the line search would take hundreds
_MARGINS = 0, 1e-12, 1e-9, 1e-6  # by which inequalities are tightened in turn, so that one can be proved
_FAILED = 1e30


@dataclass(frozen=True, eq=False)
class _Linear:
    """Values, each followed by its gradient."""

    objective: Floats
    rows: dict[str, Floats]  # by SciPy's name of their kind: zero for eq, and not negative for ineq


class _OutOfRuns(Exception):
    """SLSQP has no limit of its own on evaluations."""


class Descent:
    """`form_of` gives the form in all unknowns of what is minimised, from a tangent model."""

    def __init__(self, root: Domain, form_of: Callable[[Sampler], Boxes]) -> None:
        self._network, self._form_of = analysis_of(root).network, form_of
        self._root = self._network.unknowns(root)

    def witness_from(self, sampler: Sampler, to_beat: float) -> Domain | None:
        """A proved solution near the local optimum that the middle of a leaf leads to, if that looks better."""
        domain = sampler.domain
        if domain.shooting is None or self._network.is_opaque or self._network.freedom <= 0:
            return None
        leaf = self._network.unknowns(domain, domain.shooting.nodes)
        point, box = centres(leaf), np.concatenate([self._root, entire(len(leaf) - len(self._root))])
        for margin in _MARGINS if len(leaf) <= _MOST_UNKNOWNS else ():
            point, value = self._descend(sampler, point, box, margin)
            if not value < to_beat or (model := tangent_model(sampler, point)) is None:
                break
            for guess in _inside(point, box):
                if (witness := prove_witness(model, guess)) is not None:
                    return witness
        return None

    def _descend(self, sampler: Sampler, start: Floats, box: Boxes, margin: float) -> tuple[Floats, float]:
        from scipy.optimize import minimize

        if (first := self._linearised(sampler, start, margin)) is None:
            return start, np.inf
        units = np.minimum(np.maximum(widths(box), 1e-100), np.maximum(np.abs(start), 1))
        size = max(float(np.abs(first.objective[1:] * units).max()), 1e-3 * abs(first.objective[0]), 1e-100)
        failed = _Linear(np.append(_FAILED * size, 0 * start), first.rows)
        steps = [np.zeros_like(start)]
        seen = {steps[0].tobytes(): first}

        def at(shares: Floats) -> _Linear:
            if (key := shares.tobytes()) not in seen:
                if len(seen) > _RUNS * (len(start) + 1) / (3 if margin else 1):
                    raise _OutOfRuns
                found = self._linearised(sampler, start + shares * units, margin)
                is_alike = found is not None and found.rows["ineq"].shape == first.rows["ineq"].shape
                seen[key] = found if found is not None and is_alike else failed
            return seen[key]

        def constraint(kind: str) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda s: at(s).rows[kind][:, 0],
                "jac": lambda s: at(s).rows[kind][:, 1:] * units,
            }

        with warnings.catch_warnings(action="ignore"), suppress(_OutOfRuns):
            found = minimize(
                lambda shares: (at(shares).objective[0] / size, at(shares).objective[1:] * units / size),
                steps[0].copy(),
                jac=True,
                method="SLSQP",
                bounds=(box - start[:, None]) / units[:, None],
                constraints=[constraint(kind) for kind, rows in first.rows.items() if len(rows)],
                callback=lambda shares: steps.append(shares.copy()),
                options={"ftol": 1e-15},
            )
            steps.append(found.x)
        # The last step may be one that the line search was still trying.
        last = next(step for step in reversed(steps) if seen.get(step.tobytes(), failed) is not failed)
        return (start + last * units).clip(box[:, 0], box[:, 1]), float(at(last).objective[0])

    def _linearised(self, sampler: Sampler, point: Floats, margin: float) -> _Linear | None:
        is_usable = np.abs(point).max() < 1e100 and not budget.is_spent()
        if not is_usable or (model := tangent_model(sampler, point)) is None:
            return None
        system = model.domain.system
        assert system is not None
        objective = self._form_of(model)
        rows, ranges = system.forms[: system.constraints], system.ranges[: system.constraints]
        if not (len(objective) == 1 + len(point) and np.isfinite(objective).all() and np.isfinite(rows).all()):
            return None
        rows, count = centres(rows), system.equations
        equations, slacks = rows[:count].copy(), []
        equations[:, 0] -= centres(ranges[:count])
        for limits, sign in ((ranges[count:, 0], 1), (ranges[count:, 1], -1)):
            own, limits = rows[count:][np.isfinite(limits)], limits[np.isfinite(limits)]
            own[:, 0] -= limits + sign * margin * np.maximum(np.abs(limits), 1)
            slacks.append(sign * own)
        return _Linear(centres(objective), {"eq": equations, "ineq": np.concatenate(slacks)})


def _inside(point: Floats, box: Boxes) -> Iterator[Floats]:
    """The point, and the same a few ulps inside, since a bound such as 0.1 is not a double."""
    yield point
    step = np.minimum(4 * np.spacing(np.abs(point)), widths(box) / 2)
    if ((moved := point.clip(box[:, 0] + step, box[:, 1] - step)) != point).any():
        yield moved
