"""The solver's loop, after Algorithm 1 of Rohou et al. (CP 2020)."""

from collections.abc import Callable
from contextvars import ContextVar

from contractors import budget
from contractors.arithmetic.boxes import widths
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.tally import counting
from contractors.domains.domain import Domain
from dacsp.analysis.assembly import Analysis
from dacsp.search.alternatives import split_alternatives
from dacsp.search.branch import Branch
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.recipes import compose, thorough
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy, Ledger
from dacsp.search.strategy import Strategy

# Called after each branch, with the branches that wait.
progress: ContextVar[Callable[[Statistics, Ledger, list[Branch]], None] | None] = ContextVar("progress", default=None)


def search(
    analysis: Analysis, strategy: Strategy, ledger: Ledger, accuracy: Accuracy, statistics: Statistics, parent: int = -1
) -> list[Cluster]:
    """Between two branches, every solution is in a domain on the stack or in the ledger."""
    network, report = analysis.network, progress.get()
    contractor = compose(analysis, strategy, accuracy)
    add_gates, bisect = strategy.slicer(network, accuracy), strategy.bisector(network)
    stack = [Branch(analysis.root.copy(), parent=parent)]

    def push(branch: Branch, halves: tuple[Domain, Domain] | None = None) -> None:
        if branch.scale is None and halves is None:
            branch.scale = widths(network.unknowns(branch.domain))
        statistics.fates[branch.number] = "bisected"
        depth = branch.depth + (halves is None)
        stack.extend(branch.child(half, depth, statistics.nodes) for half in reversed(halves or bisect(branch)))

    with counting(statistics.contractors):
        while stack:
            branch = stack[-1]
            _contract_and_slice(branch, contractor, add_gates)
            if budget.is_spent():
                break
            statistics.visit(stack.pop())
            if not branch.domain.is_empty:
                halves = split_alternatives(network, branch.domain) if branch.domain.alive else None
                if halves is not None or not ledger.settles(branch, statistics.nodes):
                    push(branch, halves)
            for leaf in () if stack else ledger.reopen():
                push(leaf)
            if report is not None:
                report(statistics, ledger, stack)
    return ledger.close([branch for branch in stack if not branch.domain.is_empty])


def propagate(analysis: Analysis, strategy: Strategy) -> tuple[list[Cluster], Statistics]:
    """The root alone."""
    branch, statistics = Branch(analysis.root.copy()), Statistics()
    contractor, add_gates = thorough(analysis, strategy), strategy.slicer(analysis.network, Accuracy())
    with counting(statistics.contractors):
        _contract_and_slice(branch, contractor, add_gates)
    statistics.visit(branch)
    return [] if branch.domain.is_empty else [Cluster([branch.domain], obstacle=Obstacle.UNSEARCHED)], statistics


def _contract_and_slice(branch: Branch, contractor: Contractor, add_gates: Callable[[Branch], bool]) -> None:
    contractor.contract(branch.domain)
    while not branch.domain.is_empty and not budget.is_spent() and add_gates(branch):
        contractor.contract(branch.domain)
