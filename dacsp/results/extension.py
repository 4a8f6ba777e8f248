"""Adding to solved domains the integrals, the delayed values and the values at instants that a query needs."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from contractors._kernel import Method
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.deriv import CtcDeriv
from contractors.catalogue.derived import Continuity, Derived
from contractors.catalogue.evaluation import Ceval
from contractors.catalogue.explicit_de import ExplicitDE
from contractors.catalogue.flow import Flow
from contractors.catalogue.hc4 import HC4
from contractors.catalogue.model_flow import ModelFlow
from contractors.catalogue.newton import Newton
from contractors.catalogue.propagation import Propagation
from contractors.domains.domain import Domain
from contractors.domains.tube import even_grid
from contractors.enclosures.sampler import Sampler
from contractors.expressions.expression import Expression
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis, analyse
from dacsp.search.bisection import bisect_by_influence, can_bisect
from dacsp.search.branch import Branch

_MOST_UNCROSSED = 4  # with more domains, those that the flow has failed on are not tried again
_MOST_SPLITS = 64  # of domains with models, in all
_SLICES = 512  # for a query that needs a signal


def extend(base: Analysis, domains: Sequence[Domain], query: Expression) -> tuple[Analysis, list[Domain]]:
    """A solution on which a new integrand becomes undefined is still a solution, with an integral up to there.

    So only contractors that do not ask the field to be defined may run.
    """
    wider = analyse(base.model, query, base.instants[base.network.anchor.label])
    network, signals = wider.network, wider.network.signals
    static: list[Contractor] = [HC4(network.conditions), *([Ceval(network)] if len(wider.root.readings) else [])]
    rough, fine = [*static, CtcDeriv(network.field)], [*static, Flow(network), Newton(), CtcDeriv(network.field)]
    if signals is not None:
        sweep = ExplicitDE(network.field, Method.ZONOTOPE, network.special_gates)
        rough = fine = [*static, *map(Derived, signals.derived), Continuity(signals, network.field.states), sweep]
    extended = []
    for domain in domains:
        family = domain.shooting.family if domain.shooting else None
        if family is not None and not family.is_single and domain.is_crossed and ModelFlow.applies_to(network):
            flow = ModelFlow(Flow(network), family.modelling)
            modelled = Propagation(tuple(flow if isinstance(contractor, Flow) else contractor for contractor in fine))
            root = Branch(_carried_over(base, wider, domain))
            extended += _refined(network, root, modelled, flow, _MOST_SPLITS // len(domains))
            continue
        extended.append(_carried_over(base, wider, domain))
        is_sliced = domain.shooting is None and len(domain.positions) > _SLICES
        is_worthwhile = not is_sliced and (domain.is_crossed or len(domains) <= _MOST_UNCROSSED)
        Propagation(tuple(fine if is_worthwhile else rough)).contract(extended[-1])
    return wider, [domain for domain in extended if not domain.is_empty]


def _refined(network: Network, root: Branch, contractor: Contractor, flow: ModelFlow, splits: int) -> list[Domain]:
    """A domain that models have crossed in one piece may be too wide for the new integrands."""
    branches, pieces = deque([root]), []
    while branches:
        branch = branches.popleft()
        contractor.contract(domain := branch.domain)
        if splits > 0 and not domain.is_empty and flow.is_loose(domain) and can_bisect(network, domain):
            branches.extend(Branch(half, branch.depth + 1) for half in bisect_by_influence(network, branch))
            splits -= 1
        else:
            pieces.append(domain)
    return pieces


def _carried_over(base: Analysis, wider: Analysis, domain: Domain) -> Domain:
    result = wider.root.copy()
    if domain.shooting is None or wider.signals:
        instants = result.tube.instants
        finer = even_grid(instants[0], instants[-1], _SLICES if len(domain.positions) < _SLICES else 1)
        result.add_gates(np.union1d(domain.tube.instants[:, 0], finer[:, 0]))
    else:
        result.nodes = [result.label_at(domain.instant(node)[0]) for node in domain.nodes]
    bounds, own = result.cleared(), _shared_columns(base, wider)
    old, new = (np.array([analysis.numbers[column] for column in own], dtype=np.intp) for analysis in (base, wider))
    known = {base.lowering.meanings.get(real, real): box for real, box in zip(base.reals, domain.reals, strict=True)}
    for real, box in zip(wider.reals, bounds.reals, strict=True):
        box[:] = known.get(wider.lowering.meanings.get(real, real), box)
    if own:
        slices = Sampler(base.network, domain).across(base.timed_tape(own), result.tube.instants[None])
        bounds.tube.envelopes[:, new] = slices.envelopes
        bounds.tube.gates[:, new] = np.concatenate([slices.gates[:, 0], slices.gates[-1:, 1]])
    for label, instant in enumerate(base.instants):
        if instant in wider.labels:
            bounds.gate(wider.labels[instant])[new] = domain.gate(label)[old]
    result.narrow(result.reals, bounds.reals)
    result.narrow(result.tube.cells, bounds.tube.cells)
    return result


def _shared_columns(base: Analysis, wider: Analysis) -> list[Expression]:
    """The columns that mean the same in both. A delayed value is a state in one only if the other has no signal."""
    return [
        c for c in base.numbers if c in wider.numbers and (c in base.lowering.offsets) == (c in wider.lowering.offsets)
    ]
