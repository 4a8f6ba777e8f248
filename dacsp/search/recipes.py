"""The contractors that a strategy can name, built for one problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contractors._kernel import Method
from contractors.catalogue.barriers import AlgebraicBarriers, Barriers
from contractors.catalogue.choose import Choose
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.defined import Defined
from contractors.catalogue.deriv import CtcDeriv, Quadrature
from contractors.catalogue.derived import Causality, Continuity, Derived
from contractors.catalogue.dyn3b import Dyn3B
from contractors.catalogue.evaluation import Ceval
from contractors.catalogue.explicit_de import ExplicitDE
from contractors.catalogue.flow import Flow
from contractors.catalogue.growth import Growth
from contractors.catalogue.hansen_sengupta import HansenSengupta
from contractors.catalogue.hc4 import HC4, PathHC4
from contractors.catalogue.invariant import Invariant
from contractors.catalogue.model_flow import ModelFlow
from contractors.catalogue.newton import Newton
from contractors.catalogue.outside import Guarded
from contractors.catalogue.picard import Picard
from contractors.catalogue.propagation import Propagation
from contractors.catalogue.shaving import CID, ThreeB
from contractors.catalogue.vnode import Vnode
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis
from dacsp.search.stopping import Accuracy

if TYPE_CHECKING:
    from dacsp.search.strategy import Strategy

_MOST_SHAVED, _MOST_SHAVED_CHEAPLY = 8, 200  # free starts, with all contractors and with HC4 alone
_RATIO, _RATIO_WITH_SIGNALS, _RATIO_DEAD_RECKONING = 0.1, 0.002, 1e-5


def compose(analysis: Analysis, strategy: Strategy, accuracy: Accuracy, is_searched: bool = True) -> Contractor:
    """Those of the constraints always run. The strategy's come between the cheap ones and those that read a tube."""
    network = analysis.network
    chosen = [
        c
        for item in strategy.contractors
        for c in (RECIPES[item](network, strategy) if isinstance(item, str) else [Guarded(item)])
    ]
    if is_searched and "automatic" in strategy.contractors and strategy.max_tube_diam is None:
        chosen = [replace(c, is_searched=True) if isinstance(c, Flow) else c for c in chosen]
    if ModelFlow.applies_to(network) and (modelling := strategy.modelling(network, accuracy)) is not None:
        chosen = [ModelFlow(c, modelling) if isinstance(c, Flow) else c for c in chosen]
    ratio = _RATIO if network.signals is None else _RATIO_WITH_SIGNALS
    ratio = strategy.fixpoint or (_RATIO_DEAD_RECKONING if _is_dead_reckoning(network) else ratio)
    return Propagation((*_constraints(network), *network.black_boxes, *chosen, *_readers(network)), ratio)


def thorough(analysis: Analysis, strategy: Strategy) -> Contractor:
    """For a single domain, where no bisection will follow."""
    network, inner = analysis.network, compose(analysis, strategy, Accuracy(), is_searched=False)
    is_worthwhile = network.is_coupled and len(network.anchor.free) <= _MOST_SHAVED
    # With signals, a bound on a state already reaches the other states, but none reaches the reals.
    is_worthwhile &= network.signals is None or bool(network.field.reads[: network.field.reals].any())
    return Propagation((inner, ThreeB(network, inner))) if is_worthwhile and strategy.has_flow else inner


def _constraints(network: Network) -> list[Contractor]:
    conditions = network.conditions
    return [
        HC4(conditions),
        *(Choose(conditions, k) for k in range(len(conditions.choices))),
        *map(PathHC4, network.paths),
        *(PathHC4(each.path) for each in network.invariants),
        *(HansenSengupta(each) for each in network.invariants if each.tape is not None and len(each.algebraic)),
    ]


def _readers(network: Network) -> list[Contractor]:
    readers: list[Contractor] = []
    if (signals := network.signals) is not None:
        readers += [*map(Derived, signals.derived), Continuity(signals, network.field.states)]
        readers += [Causality(network)] if signals.derived else []
    return [*readers, Ceval(network)] if len(network.conditions.readings.states) else readers


def _automatic(network: Network, strategy: Strategy) -> list[Contractor]:
    field = network.field
    if network.signals is not None:
        return [*_vnode(network, strategy), *_with_signals(network)]
    contractors = _flow(network, strategy)
    if network.is_coupled:
        contractors += [Newton(), Growth(network.conditions)]
    if field.states:
        contractors += [] if field.is_total else [Defined(field)]
        contractors += [CtcDeriv(field), _barriers(network), Invariant(field), Picard(field)]
    elif network.freedom <= 0 and 1 < len(network.anchor.free) <= _MOST_SHAVED_CHEAPLY:
        contractors.append(CID(network.conditions))
    return contractors


def _barriers(network: Network) -> Contractor:
    last = network.special_gates - 1
    for invariants in network.invariants:
        if invariants.tape is not None and (invariants.path.first, invariants.path.last) == (0, last):
            return AlgebraicBarriers(network.field, invariants, phases=1)
    return Barriers(network.field)


def _is_dead_reckoning(network: Network) -> bool:
    """Whether measured inputs alone give the rates, and only known instants are constrained. A pass is cheap then."""
    field, signals = network.field, network.signals
    if signals is None or signals.derived or signals.is_continuous[field.states :].any():
        return False
    reads_tube = network.paths or network.black_boxes or len(network.conditions.readings.states)
    return not (field.reads.any() or field.reads_time or reads_tube)


def _with_signals(network: Network) -> list[Contractor]:
    field = network.field
    if not field.states:
        return []
    if not (field.reads.any() or field.reads_time):
        return [Quadrature(field, network.special_gates if _is_dead_reckoning(network) else None)]
    # With nothing but the start to go by, the way back gains nothing.
    directions = (True, False) if network.is_coupled or network.anchor.label else (True,)
    return [ExplicitDE(field, Method.ZONOTOPE, network.special_gates, directions)]


def _flow(network: Network, strategy: Strategy) -> list[Contractor]:
    return [Flow(network, keeps_gates=strategy.slicing != "automatic")] if network.signals is None else []


def _vnode(network: Network, _: Strategy) -> list[Contractor]:
    signals = network.signals
    field, columns = (
        (network.field, np.arange(network.field.states)) if signals is None else (signals.smooth_field, signals.smooth)
    )
    return [Vnode(field, columns, network.special_gates)] if field is not None and field.states else []


def _sweep(method: Method) -> Recipe:
    return lambda network, _: [ExplicitDE(network.field, method, network.special_gates)] if network.field.states else []


def _inequalities(phases: int) -> Recipe:
    def recipe(network: Network, _: Strategy) -> list[Contractor]:
        if network.signals is not None or not network.field.states:
            return []
        usable = [each for each in network.invariants if each.tape is not None]
        return [AlgebraicBarriers(network.field, each, phases) for each in usable] or [Barriers(network.field)]

    return recipe


def _shaving(*names: str) -> Recipe:
    def recipe(network: Network, strategy: Strategy) -> list[Contractor]:
        inner = [contractor for name in names for contractor in RECIPES[name](network, strategy)]
        return [Dyn3B(Propagation((*_constraints(network), *inner)), network.field.states)] if inner else []

    return recipe


Recipe = Callable[[Network, "Strategy"], list[Contractor]]
RECIPES: dict[str, Recipe] = {
    "automatic": _automatic,
    "flow": _flow,
    "newton": lambda network, _: [Newton()],
    "vnode": _vnode,
    "basic": _sweep(Method.BASIC),
    "CID": _sweep(Method.CID),
    "CIDG": _sweep(Method.CID_GUESS),
    "zonotope": _sweep(Method.ZONOTOPE),
    "inequalities": _inequalities(0),
    "single-phase": _inequalities(1),
    "two-phase": _inequalities(2),
    "3Bbasic": _shaving("basic"),
    "3Bvnode": _shaving("vnode", "basic"),
}
