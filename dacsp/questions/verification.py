"""From a claim to a verdict."""

from collections.abc import Iterable, Sequence
from functools import reduce

from contractors._kernel import centres
from contractors.budget import Budget
from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, plus
from contractors.expressions.calculus import expand
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.traversal import leaves, postorder
from dacsp.analysis.assembly import Analysis, analyse, analysis_of
from dacsp.model import Model
from dacsp.questions.checking import ClaimLedger, Evidence
from dacsp.questions.claims import Claim, sides_of
from dacsp.questions.existence import has_solution
from dacsp.questions.frontier import with_flow
from dacsp.results.building import solution_of
from dacsp.results.messages import explain
from dacsp.results.report import count
from dacsp.results.verdict import Verdict
from dacsp.search.cases import has_cases, search_cases
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

_EXISTENCE_EFFORT = 2000  # nodes, beyond those of the proof
_GAPS = 0.01, 1e-4  # with signals they set the number of slices. The second is for a claim that the first leaves open
_VACUOUS = Verdict("vacuous", "the problem has no solution, so the claim says nothing")


def verify(
    model: Model, claimed: Sequence[Constraint | Choice], tol: float, strategy: Strategy, budget: Budget
) -> Verdict:
    # Once these are in the network, the search would drop the solutions on which one has no value.
    partial = may_be_undefined(_query(model, _values(claimed)))
    if (needed := first_unproved(model, partial, tol, strategy, budget)) is None:
        return _decide(model, claimed, tol, strategy, budget)
    return _needing(needed)


def _needing(part: Expression) -> Verdict:
    return Verdict("unknown", f"the claim needs {part}, which could not be proved to be defined throughout")


def first_unproved(
    model: Model, partial: Iterable[Expression], tol: float, strategy: Strategy, budget: Budget
) -> Expression | None:
    """The first expression that is not proved to be defined on every solution. Each relies on those before it."""
    for needed in partial:
        if needed.kind is Kind.MEMORY:
            return needed
        status = _decide(model, [Constraint(needed, None, None)], tol, strategy, budget).status
        if status != "holds":
            return None if status == "vacuous" else needed
    return None


def _values(claimed: Sequence[Constraint | Choice]) -> list[Expression]:
    constraints = [each for item in claimed for each in (item.constraints() if isinstance(item, Choice) else [item])]
    return [side.value for constraint in constraints for side in sides_of(constraint)]


def may_be_undefined(query: Expression) -> list[Expression]:
    """The partial expressions that states, signals or reals are added for. Inner ones come first.

    Each value at a fixed instant becomes a real, also if the time cancels, as it does in `x(1) + 0 * time`.
    """
    needed: list[Expression] = []
    for node in postorder([expand(query, {})], lambda node: bool(node.operands) and node.kind is not Kind.MEMORY):
        if node.kind is Kind.INTEGRAL or (node.kind is Kind.AT and node.is_timed):
            needed += node.operands
        elif node.kind in (Kind.MEMORY, Kind.AT):
            needed.append(node)
    return [each for each in dict.fromkeys(needed) if not each.is_total]


def _query(model: Model, values: Sequence[Expression]) -> Expression:
    """One function that brings all that the values need into the network."""
    functions = [value for value in values if value.is_timed]
    for leaf in leaves(value for value in values if not value.is_timed):
        if leaf.kind is Kind.AT:
            functions += [leaf.operands[0], *(plus(model.time, t) for t in leaf.operands[1:] if t.bounds is None)]
    return reduce(plus, dict.fromkeys(functions), ZERO)


def _decide(
    model: Model, claimed: Sequence[Constraint | Choice], tol: float, strategy: Strategy, budget: Budget
) -> Verdict:
    query = _query(model, _values(claimed))
    if query.is_timed and model.scope.span is None:
        raise ProblemError(f"the claim reads {query}, which needs a time span: use Problem(time=(start, end))")
    analysis = analyse(model, query)
    if not has_cases(analysis):  # until a case is chosen, the network may lack what the claim reads
        Claim.of(analysis, claimed)  # a mistake in it is named also if nothing is left to search

    def ledger_of(case: Analysis) -> ClaimLedger:
        claim = Claim.of(case, claimed)
        undefined.extend(bound.undefined for bound in claim.bounds() if bound.undefined is not None)
        ledgers.append(ClaimLedger(case.network, claim, tol, evidence))
        return ledgers[-1]

    undefined: list[Expression] = []
    for gap in _GAPS:
        evidence, ledgers = Evidence(), list[ClaimLedger]()
        left, statistics = search_cases(
            analysis, with_flow(strategy), ledger_of, Accuracy(tol, gap), query, (claimed, gap)
        )
        if evidence.violation or budget.is_spent() or all(each.obstacle is not Obstacle.FIRST_ORDER for each in left):
            break
    if evidence.violation is not None:
        witness, finding = evidence.violation
        assert finding.bound is not None
        time = None if finding.instant is None else float(centres(finding.instant))
        when = "" if time is None else f" at t = {time:.6g}"
        example = solution_of(analysis_of(witness), Cluster([witness], [witness], "exists", 0.0))
        return Verdict("violated", f"{finding.bound.source} fails{when} on a proved solution", example, time)
    if left:
        return Verdict("unknown", _doubt(analysis, evidence, left, budget))
    if not (safe := sum(ledger.cleared for ledger in ledgers)):
        return _VACUOUS
    if undefined:
        return _needing(undefined[0])
    exists = evidence.has_solution or has_solution(model, strategy, statistics.nodes + _EXISTENCE_EFFORT)[0]
    if exists is None:
        return Verdict("holds", "no solution violates the claim, but none could be proved to exist either")
    return Verdict("holds", f"proved for every solution, in {count(safe, 'piece')}") if exists else _VACUOUS


def _doubt(analysis: Analysis, evidence: Evidence, left: list[Cluster], budget: Budget) -> str:
    obstacles = {cluster.obstacle for cluster in left}
    if not obstacles <= {Obstacle.SINGULAR, Obstacle.GAP, Obstacle.FIRST_ORDER} or budget.is_spent():
        return explain(analysis, left, budget)
    if evidence.failing is not None:
        return f"{evidence.failing} fails on a part in which no solution could be proved or refuted"
    if Obstacle.FIRST_ORDER in obstacles:
        return "with these signals, the enclosure does not prove the claim, and no solution that was tried refutes it"
    if evidence.touched is not None:
        return f"{evidence.touched} is too close to call. Leave a margin, or try a smaller tol"
    return "the claim could not be settled within the limits of memory. Leave a margin, or narrow the domains"
