"""The solver's loop, after Algorithm 1 of Rohou et al. (CP 2020)."""

from collections.abc import Callable
from contextvars import ContextVar

from contractors import budget
from contractors.arithmetic.boxes import widths
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.strategy import Strategy, thorough_contractor

# Called after each branch with the number visited and the number waiting.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


def search(analysis: Analysis, strategy: Strategy) -> list[Cluster]:
    """Between two branches, every solution is in a domain on the stack or in the ledger."""
    network, report = analysis.network, progress.get()
    contractor, ledger = strategy.contractor(network), strategy.stopping.ledger(analysis)
    stack, visited = [Branch(analysis.root.copy())], 0
    while stack:
        branch = stack[-1]
        contractor.contract(branch.domain)
        for _ in range(strategy.most_slicings):
            if branch.domain.is_empty or budget.is_spent() or not strategy.slicing(network, branch.domain):
                break
            contractor.contract(branch.domain)
        if budget.is_spent():
            break
        stack.pop()
        visited += 1
        if not branch.domain.is_empty and not ledger.settles(branch, visited):
            stack += _halves(network, strategy, branch, visited)
        if not stack:
            stack = [half for leaf in ledger.reopen() for half in _halves(network, strategy, leaf, visited)]
        if report is not None:
            report(visited, len(stack))
    return ledger.close([branch for branch in stack if not branch.domain.is_empty])


def propagate(analysis: Analysis) -> list[Cluster]:
    domain = analysis.root.copy()
    thorough_contractor(analysis.network).contract(domain)
    return [] if domain.is_empty else [Cluster([domain], obstacle=Obstacle.UNSEARCHED)]


def _halves(network: Network, strategy: Strategy, branch: Branch, visited: int) -> list[Branch]:
    """In the order of the stack."""
    if branch.scale is None:
        branch.scale = widths(network.unknowns(branch.domain))
    halves = reversed(strategy.bisection(network, branch))
    return [Branch(half, branch.depth + 1, visited, branch.limit, branch.scale, branch.measured) for half in halves]
