"""The solver's loop, after Algorithm 1 of Rohou et al. (CP 2020)."""

from collections.abc import Callable
from contextvars import ContextVar

from contractors import budget
from contractors.arithmetic.boxes import widths
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Ledger
from dacsp.search.strategy import Strategy, thorough_contractor

# Called after each branch, with the branches that wait.
progress: ContextVar[Callable[[Statistics, Ledger, list[Branch]], None] | None] = ContextVar("progress", default=None)


def search(analysis: Analysis, strategy: Strategy, ledger: Ledger) -> tuple[list[Cluster], Statistics]:
    """Between two branches, every solution is in a domain on the stack or in the ledger."""
    network, report, statistics = analysis.network, progress.get(), Statistics()
    contractor = strategy.contractor(network)
    stack = [Branch(analysis.root.copy())]
    while stack:
        branch = stack[-1]
        contractor.contract(branch.domain)
        for _ in range(strategy.most_slicings):
            if branch.domain.is_empty or budget.is_spent() or not strategy.slicing(network, branch.domain):
                break
            contractor.contract(branch.domain)
        if budget.is_spent():
            break
        statistics.visit(stack.pop())
        if not branch.domain.is_empty and not ledger.settles(branch, statistics.nodes):
            stack += _halves(network, strategy, branch, statistics)
        if not stack:
            stack = [half for leaf in ledger.reopen() for half in _halves(network, strategy, leaf, statistics)]
        if report is not None:
            report(statistics, ledger, stack)
    return ledger.close([branch for branch in stack if not branch.domain.is_empty]), statistics


def propagate(analysis: Analysis) -> tuple[list[Cluster], Statistics]:
    branch, statistics = Branch(analysis.root.copy()), Statistics()
    thorough_contractor(analysis.network).contract(branch.domain)
    statistics.visit(branch)
    return [] if branch.domain.is_empty else [Cluster([branch.domain], obstacle=Obstacle.UNSEARCHED)], statistics


def _halves(network: Network, strategy: Strategy, branch: Branch, statistics: Statistics) -> list[Branch]:
    """In the order of the stack."""
    if branch.scale is None:
        branch.scale = widths(network.unknowns(branch.domain))
    statistics.fates[branch.number] = "bisected"
    return [branch.child(half, statistics.nodes) for half in reversed(strategy.bisection(network, branch))]
