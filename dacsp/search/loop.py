"""The solver's loop, after Algorithm 1 of Rohou et al. (CP 2020)."""

from contextlib import closing

from contractors.catalogue.tally import counting
from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch
from dacsp.search.dispatch import Dispatch
from dacsp.search.examiner import Examiner, contract_and_slice
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.memory import MemoryWatch
from dacsp.search.recipes import thorough
from dacsp.search.resources import resources
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy


def search(examiner: Examiner, statistics: Statistics, parent: int = -1, purpose: object = None) -> list[Cluster]:
    """Between two branches, every solution is in a domain on the stack or in the ledger.

    To *examine* a branch is to propagate, slice and appraise it. Only a search with a `purpose` is checkpointed.
    """
    analysis, ledger, given = examiner.analysis, examiner.ledger, resources.get()
    root, memory = Branch(analysis.root.copy(), parent=parent), MemoryWatch(ledger, given.most_bytes)
    journal = given.checkpoint.journal(analysis, purpose, ledger, statistics) if given.checkpoint and purpose else None
    stack = journal.resumed(analysis, root) if journal else [root]

    def push(branch: Branch) -> None:
        statistics.fates[branch.number] = "bisected"
        for half in reversed(branch.halves or examiner.bisect(branch)):
            half.parent, half.born, half.limit = branch.number, statistics.effort, branch.limit
            stack.append(half)
        branch.halves = ()

    with counting(statistics.contractors), closing(Dispatch(examiner, given, statistics)) as dispatch:
        while stack and (examined := dispatch.examine(stack)):
            stack.pop()
            branch, appraisal = examined.branch, examined.appraisal
            statistics.visit(branch, examined.tallies)
            if branch.halves if appraisal is None else not ledger.settles(branch, appraisal, statistics.effort):
                push(branch)
            for leaf in () if stack else ledger.reopen():
                push(leaf)
            memory.check(stack)
            if journal:
                journal.note(stack)
            if given.report:
                given.report(statistics, ledger, stack)
    if journal:
        journal.note(stack, is_last=True)
    return ledger.close([branch for branch in stack if not branch.domain.is_empty])


def propagate(analysis: Analysis, strategy: Strategy) -> tuple[list[Cluster], Statistics]:
    """The root alone."""
    branch, statistics = Branch(analysis.root.copy()), Statistics()
    contractor, add_gates = thorough(analysis, strategy), strategy.slicer(analysis.network, Accuracy())
    with counting(statistics.contractors):
        contract_and_slice(branch, contractor, add_gates)
    statistics.visit(branch, {})
    return [] if branch.domain.is_empty else [Cluster([branch.domain], obstacle=Obstacle.UNSEARCHED)], statistics
