"""A strategy is plain data: the contractors, the slicing, the bisection and the stopping rule."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from contractors.catalogue.barriers import Barriers
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.defined import Defined
from contractors.catalogue.deriv import CtcDeriv
from contractors.catalogue.flow import Flow
from contractors.catalogue.growth import Growth
from contractors.catalogue.hc4 import HC4, PathHC4
from contractors.catalogue.invariant import Invariant
from contractors.catalogue.newton import Newton
from contractors.catalogue.picard import Picard
from contractors.catalogue.propagation import Propagation
from contractors.catalogue.shaving import CID, ThreeB
from contractors.domains.domain import Domain
from contractors.errors import ProblemError
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis
from dacsp.search.bisection import bisect_by_influence
from dacsp.search.branch import Branch
from dacsp.search.slicing import slice_where_paths_bind
from dacsp.search.stopping import Ledger, Stopping

_MOST_SHAVED, _MOST_SHAVED_CHEAPLY = 8, 200  # free starts, with all contractors and with HC4 alone


def automatic_contractor(network: Network) -> Contractor:
    field = network.field
    contractors = [HC4(network.conditions), *map(PathHC4, network.paths), Flow(network)]
    if network.is_coupled:
        contractors += [Newton(), Growth(network.conditions)]
    if field.states:
        contractors += [Defined(field), CtcDeriv(field), Barriers(field), Invariant(field), Picard(field)]
    elif network.freedom <= 0 and 1 < len(network.anchor.free) <= _MOST_SHAVED_CHEAPLY:
        contractors.append(CID(network, HC4(network.conditions)))
    return Propagation(tuple(contractors))


def thorough_contractor(network: Network) -> Contractor:
    """For a single domain, where no bisection will follow."""
    inner = automatic_contractor(network)
    is_worthwhile = network.is_coupled and len(network.anchor.free) <= _MOST_SHAVED
    return Propagation((inner, ThreeB(network, inner))) if is_worthwhile else inner


@dataclass(frozen=True)
class Strategy:
    contractor: Callable[[Network], Contractor] = automatic_contractor
    slicing: Callable[[Network, Domain], bool] = slice_where_paths_bind  # tells whether it added a gate
    bisection: Callable[[Network, Branch], tuple[Domain, Domain]] = bisect_by_influence  # the first goes first
    most_slicings: int = 4  # on one branch

    @staticmethod
    def of(given: Strategy | str | None) -> Strategy:
        if isinstance(given, str):
            raise ProblemError(f"there is no strategy named {given}")
        return given or Strategy()

    def ledger(self, analysis: Analysis, tol: float, gap: float) -> Ledger:
        return Stopping(tol, gap).ledger(analysis)
