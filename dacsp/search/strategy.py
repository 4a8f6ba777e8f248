"""A strategy is plain data: the contractors, the slicing, the bisection and the stopping rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from numbers import Integral, Real

from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.errors import ProblemError
from contractors.limits import MOST_SLICES
from contractors.models.spaces import BasisName, Modelling, RemainderName
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis
from dacsp.search.bisection import bisect_by_influence
from dacsp.search.branch import Branch
from dacsp.search.diameter import DiameterLedger
from dacsp.search.gate_bisection import bisect_at_gate
from dacsp.search.halving import POLICIES, halve_by_policy, halve_while_it_gains
from dacsp.search.ledger import AnyLedger
from dacsp.search.recipes import RECIPES
from dacsp.search.slicing import slice_where_paths_bind
from dacsp.search.stopping import Accuracy

_SLICES, _DIAMETER = 2000, 0.05  # where a strategy of the paper's kind names none


@dataclass(frozen=True)
class Strategy:
    """How to search. The default is automatic; docs/strategies.md has the choices."""

    contractors: Sequence[str | Contractor] = ("automatic",)
    _: KW_ONLY
    slicing: str = "automatic"
    bisection: str = "automatic"
    max_tube_diam: float | None = None  # stop at this width, and not by tol and gap
    max_slices: int | None = None
    fixpoint: float | None = None  # a contractor runs again when what it reads has lost this share of its width
    seed: int = 0
    models: bool | None = None  # by default on a continuum, and wherever one of the next three is given
    basis: BasisName | None = None
    order: int | None = None
    remainder: RemainderName | None = None

    def __post_init__(self) -> None:
        given = self.contractors
        object.__setattr__(self, "contractors", (given,) if isinstance(given, str | Contractor) else tuple(given))
        for item in self.contractors:
            if not isinstance(item, Contractor):
                _require_known("contractor", item, RECIPES)
        _require_known("slicing", self.slicing, ("automatic", "none", *POLICIES))
        _require_known("bisection", self.bisection, ("automatic", "largest", "special"))
        _require_number("max_tube_diam", self.max_tube_diam, Real, 0, math.inf)
        _require_number("max_slices", self.max_slices, Integral, 0, MOST_SLICES + 1)
        _require_number("fixpoint", self.fixpoint, Real, 0, 1)
        if not isinstance(self.seed, Integral):
            raise ProblemError(f"seed={self.seed!r}: expected an integer")
        if self.models not in (None, True, False):
            raise ProblemError(f"models={self.models!r}: expected True, False or None")
        if Modelling(self.basis, self.order, self.remainder).is_fixed and (self.models is False or not self.has_flow):
            raise ProblemError("basis, order and remainder need models, and the contractor automatic or flow")
        if self.max_tube_diam is None and not self.has_flow:
            raise ProblemError("a strategy without automatic or flow cannot stop by tol and gap: give max_tube_diam")

    @staticmethod
    def of(given: Strategy | str | None) -> Strategy:
        """A strategy by its name: `automatic`, `paper-1` to `paper-10`, or contractors joined by `+`."""
        if given is None or isinstance(given, Strategy):
            return given or _DEFAULT
        if not isinstance(given, str):
            raise TypeError(f"strategy={given!r}: expected a Strategy or its name")
        if given in _NAMED:
            return _NAMED[given]
        if not all(name in RECIPES for name in given.split("+")):
            raise ProblemError(
                f"there is no strategy named {given}. Use automatic, paper-1 to paper-10, or some of "
                f"{', '.join(RECIPES)} joined by +"
            )
        return (
            Strategy(given.split("+"))
            if {"automatic", "flow"} & {*given.split("+")}
            else _paper(given, _DIAMETER, _SLICES)
        )

    @property
    def has_flow(self) -> bool:
        return "automatic" in self.contractors or "flow" in self.contractors

    def modelling(self, network: Network, accuracy: Accuracy) -> Modelling | None:
        """How to use polynomial models, if at all."""
        modelling = Modelling(self.basis, self.order, self.remainder, accuracy.tol, accuracy.gap)
        is_default = modelling.is_fixed or (network.freedom > 0 and "automatic" in self.contractors)
        return modelling if (is_default if self.models is None else self.models) else None

    def ledger(self, analysis: Analysis, accuracy: Accuracy) -> AnyLedger:
        if self.max_tube_diam is None:
            return accuracy.ledger(analysis)
        return DiameterLedger(analysis.network, self.max_tube_diam)

    def slicer(self, network: Network, accuracy: Accuracy) -> Callable[[Branch], bool]:
        """A function that may add gates to a branch, and tells whether it did."""
        if self.slicing == "none" or network.special_gates < 2:
            return lambda _: False
        if self.slicing in POLICIES:
            return partial(
                halve_by_policy, network, self.slicing, self.max_tube_diam or 0, int(self.max_slices or _SLICES)
            )
        if network.signals is not None or not self.has_flow:
            return partial(halve_while_it_gains, network, accuracy, self.max_slices)
        return partial(slice_where_paths_bind, network)

    def bisector(self, network: Network) -> Callable[[Branch], tuple[Domain, Domain]]:
        """Of the two halves, the first is searched first."""
        if self.bisection == "automatic" and self.max_tube_diam is None:
            return partial(bisect_by_influence, network)
        seed = int(self.seed) if self.bisection == "special" else None
        return partial(bisect_at_gate, network, seed, self.bisection == "automatic")


def _require_known(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise ProblemError(f"there is no {kind} named {name}. Use one of {', '.join(known)}")


def _require_number(name: str, value: float | None, kind: type, above: float, below: float) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, kind) or not above < value < below):
        noun = "an integer" if kind is Integral else "a number"
        raise ProblemError(f"{name}={value!r}: expected {noun} above {above} and below {below:,}")


def _paper(
    contractors: str, diameter: float, slices: int, slicing: str = "all", bisection: str = "special"
) -> Strategy:
    return Strategy(
        contractors.split("+"), slicing=slicing, bisection=bisection, max_tube_diam=diameter, max_slices=slices
    )


# The best contractors, the diameter and the slices that Rohou et al. give for each of their systems.
_NAMED = {
    "automatic": Strategy(),
    "paper-1": _paper("CIDG", 0.02, 400, bisection="largest"),
    "paper-2": _paper("vnode+basic", 0.0005, 5000),
    "paper-3": _paper("vnode+basic", 0.0005, 12288),
    "paper-4": _paper("vnode+CIDG+3Bvnode", 0.02, 1216, slicing="median"),
    "paper-5": _paper("vnode+CIDG+3Bbasic", 0.05, 5000),
    "paper-6": _paper("vnode+basic", 0.05, 2000),
    "paper-7": _paper("CIDG", 0.04, 10000, bisection="largest"),
    "paper-8": _paper("CIDG", 0.2, 40000),
    "paper-9": _paper("vnode+CIDG", 0.5, 2000),
    "paper-10": _paper("vnode+basic", 0.15, 1000),
}
_DEFAULT = Strategy()
