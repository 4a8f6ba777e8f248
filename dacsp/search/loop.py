"""The solver's loop, after Algorithm 1 of Rohou et al. (CP 2020)."""

from collections.abc import Callable
from contextvars import ContextVar

from contractors.catalogue.tally import counting
from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch
from dacsp.search.examiner import Examiner, contract_and_slice
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import AnyLedger
from dacsp.search.recipes import thorough
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

# Called after each branch, with the branches that wait.
progress: ContextVar[Callable[[Statistics, AnyLedger, list[Branch]], None] | None] = ContextVar(
    "progress", default=None
)


def search(
    analysis: Analysis,
    strategy: Strategy,
    ledger: AnyLedger,
    accuracy: Accuracy,
    statistics: Statistics,
    parent: int = -1,
) -> list[Cluster]:
    """Between two branches, every solution is in a domain on the stack or in the ledger."""
    examiner, report = Examiner(analysis, strategy, accuracy, ledger), progress.get()
    stack = [Branch(analysis.root.copy(), parent=parent)]

    def push(branch: Branch) -> None:
        statistics.fates[branch.number] = "bisected"
        for half in reversed(branch.halves or examiner.bisect(branch)):
            half.parent, half.born, half.limit = branch.number, statistics.nodes, branch.limit
            stack.append(half)
        branch.halves = ()

    with counting(statistics.contractors):
        while stack and (examined := examiner.examine(stack[-1])):
            stack.pop()
            branch, appraisal = examined.branch, examined.appraisal
            statistics.visit(branch, examined.tallies)
            if branch.halves if appraisal is None else not ledger.settles(branch, appraisal, statistics.nodes):
                push(branch)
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
        contract_and_slice(branch, contractor, add_gates)
    statistics.visit(branch, {})
    return [] if branch.domain.is_empty else [Cluster([branch.domain], obstacle=Obstacle.UNSEARCHED)], statistics
