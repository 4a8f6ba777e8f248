"""Adding to solved domains the integrals, and the values at instants, that a query needs."""

from collections.abc import Sequence

from contractors.catalogue.contractor import Contractor
from contractors.catalogue.deriv import CtcDeriv
from contractors.catalogue.flow import Flow
from contractors.catalogue.hc4 import HC4
from contractors.catalogue.newton import Newton
from contractors.catalogue.propagation import Propagation
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.expressions.expression import Expression
from dacsp.analysis.assembly import Analysis, analyse

_MOST_UNCROSSED = 4  # with more domains, those that the flow has failed on are not tried again


def extend(base: Analysis, domains: Sequence[Domain], query: Expression) -> tuple[Analysis, list[Domain]]:
    """A solution on which a new integrand becomes undefined is still a solution, with an integral up to there.

    So only contractors that do not ask the field to be defined may run.
    """
    wider = analyse(base.model, query, base.instants[base.network.anchor.label])
    network = wider.network
    rough: tuple[Contractor, ...] = HC4(network.conditions), CtcDeriv(network.field)
    fine = rough[0], Flow(network), Newton(), rough[1]
    extended = []
    for domain in domains:
        extended.append(_carried_over(base, wider, domain))
        Propagation(fine if domain.is_crossed or len(domains) <= _MOST_UNCROSSED else rough).contract(extended[-1])
    return wider, [domain for domain in extended if not domain.is_empty]


def _carried_over(base: Analysis, wider: Analysis, domain: Domain) -> Domain:
    result, states = wider.root.copy(), len(base.states)
    result.nodes = [result.label_at(domain.instant(node)[0]) for node in domain.nodes]
    bounds = result.cleared()
    bounds.reals[: len(base.reals)] = domain.reals
    bounds.tube.cells[:, :states] = domain.tube.bounds(cell_times(result.tube.instants))
    for label, instant in enumerate(base.instants):
        bounds.gate(wider.labels[instant])[:states] = domain.gate(label)
    result.narrow(result.reals, bounds.reals)
    result.narrow(result.tube.cells, bounds.tube.cells)
    return result
