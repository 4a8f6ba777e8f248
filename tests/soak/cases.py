"""A case's number decides its problem, question, strategy, limit, vector path and floating-point mode."""

import os
import random
import warnings
from contextlib import nullcontext
from functools import cache, partial
from unittest.mock import patch

from contractors._kernel import available_paths
from contractors.enclosures.leg import PATH_VARIABLE
from dacsp import Strategy
from tests.modes import CAN_SET_MODES, MODES, environment
from tests.planted.daes import PlantedDAE
from tests.planted.known import Conjugate, Initial, Lasting, Layer, Least, Twins
from tests.planted.odes import Planted
from tests.planted.pencils import Hidden
from tests.planted.statics import Relations, Roots
from tests.planted.stopping import stopping_after
from tests.soak import questions


def _initial(seed):
    return Initial(seed, most_states=3 if seed % 4 == 0 else 1)


def _mixed(seed):
    planted = Planted(seed, most_states=2)
    planted.add_kind(planted.random.randrange(6))
    return planted


# The weight of each kind, the checks of the budget that it usually gets, and its maker. Cheap kinds weigh more.
KINDS = {
    "static roots": (46, 70, Roots),
    "static relations": (22, 25, Relations),
    "initial value": (12, 120, _initial),
    "many states": (0.7, 90, partial(Initial, most_states=9)),
    "long span": (3, 120, partial(Lasting, most_states=2)),
    "long orbit": (3, 90, Conjugate),
    "boundary layer": (0.7, 160, Layer),
    "boundary value": (2, 55, Planted),
    "twin solutions": (1.5, 220, Twins),
    **{feature: (1, 70, partial(Least, feature=feature)) for feature in Least.FEATURES},
    **{feature: (0.7, 35, partial(Least, feature=feature)) for feature in ("input", "lag", "choice")},
    "mixed": (0.7, 35, _mixed),
    **{f"DAE of index {index}": (0.5, 65, partial(PlantedDAE, index=index)) for index in (1, 2, 3)},
    "linear DAE": (0.4, 0, Hidden),
}
QUESTIONS = {"solve": 10, "contract": 2, "refute": 3, "verify": 2, "optimise": 2}
SWEEPS = ["basic", "CID", "CIDG", "zonotope", "vnode+basic", "basic+3Bbasic", "vnode+CIDG+3Bvnode"]
INEQUALITIES = ["inequalities", "single-phase", "two-phase"]
STRATEGIES = {"automatic": 60, "models": 12, "flow+newton": 4, "flow+newton+basic": 2}
STRATEGIES |= dict.fromkeys(SWEEPS + INEQUALITIES, 1.5)
_LONG_SHARE, _LONG_FACTOR = 0.005, 10  # a few searches go much further


def _weighted(pick, weights):
    return pick.choices(list(weights), list(weights.values()))[0]


class Case:
    def __init__(self, number):
        self.number, self._pick = number, random.Random(f"case {number}")
        pick, paths = self._pick, available_paths()
        self.kind = _weighted(pick, {kind: weight for kind, (weight, _, _) in KINDS.items()})
        self.question, self.strategy = _weighted(pick, QUESTIONS), _weighted(pick, STRATEGIES)
        self.path = paths[int(pick.random() * len(paths))]
        mode = pick.choice(MODES + [None] * 15)
        self.mode = mode if CAN_SET_MODES else None
        self.checks = round(KINDS[self.kind][1] * min(pick.uniform(0.1, 3), 1))
        self.checks *= _LONG_FACTOR if pick.random() < _LONG_SHARE else 1
        if self.kind == "linear DAE":
            self.question, self.strategy, self.mode = "reach", pick.choice(["exact", "exact", "sparse"]), None
        elif self.kind.startswith("static") and self.strategy != "flow+newton":
            self.strategy = "automatic"
        elif self.kind.startswith("DAE") and self.strategy in SWEEPS:
            self.strategy = pick.choice(INEQUALITIES)
        if self.strategy in SWEEPS + INEQUALITIES and self.question != "contract":
            self.question = "solve"

    def __str__(self):
        mode = "" if self.mode is None else ", rounding {:#x}, flush {:#x}".format(*self.mode)
        return f"{self.number}: {self.question} {self.kind} by {self.strategy}, {self.checks} checks, {self.path}{mode}"

    def run(self):
        """The name of the outcome. It raises `Unsound` for a wrong answer."""
        with patch.dict(os.environ, {PATH_VARIABLE: self.path}), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if self.question == "reach":
                return questions.reach(Hidden(self.number, spread=self._pick.choice([0, 0, 20])), self.strategy)
            self.planted = KINDS[self.kind][2](self.number)
            self.planted.is_brief, self.planted.is_in = self._pick.random() < 0.9, cache(self.planted.is_in)
            if self.question == "refute" and not self.planted.is_least:
                self.question = "solve"
            outcome = getattr(questions, self.question)(self.planted, self._ask)
            return questions.IDLE if outcome == "unknown" and self._was_stopped() else outcome

    def _ask(self, method, *arguments, **options):
        options |= {"strategy": self._strategy()} | ({} if method == "contract" else {"workers": 1})
        mode = nullcontext() if self.mode is None else environment(*self.mode)
        with stopping_after(self.checks) as self._was_stopped, mode:
            self.answer = getattr(self.planted.problem, method)(*arguments, **options)
        return self.answer

    def _strategy(self):
        pick = self._pick
        if self.strategy == "models":
            basis, remainder = pick.choice(["taylor", "chebyshev"]), pick.choice(["interval", "ellipsoid"])
            return Strategy(basis=basis, order=pick.randrange(7), remainder=remainder)
        if self.strategy not in SWEEPS + INEQUALITIES:
            return Strategy(self.strategy.split("+"))
        return Strategy(
            self.strategy.split("+"),
            slicing=pick.choice(["all", "median", "average", "automatic", "none"]),
            bisection=pick.choice(["largest", "special", "automatic"]),
            max_tube_diam=pick.choice([0.5, 0.05]),
            max_slices=pick.choice([8, 20, 60]),
            seed=self.number,
        )


def run_case(number):
    """The case's labels, for the tables of counts."""
    case = Case(number)
    outcome = case.run()
    mode = "default" if case.mode is None else "other"
    return outcome, {
        "kind": case.kind,
        "question": case.question,
        "strategy": case.strategy,
        "path": case.path,
        "mode": mode,
    }
