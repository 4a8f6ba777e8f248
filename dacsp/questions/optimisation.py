"""From an objective to a result with an optimum."""

import math
from dataclasses import replace

from contractors.arithmetic.interval import Interval
from contractors.budget import Budget
from contractors.errors import ProblemError
from contractors.expressions.algebra import negative
from contractors.expressions.calculus import expand
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.traversal import parts, postorder
from dacsp.analysis.assembly import Analysis, analyse
from dacsp.analysis.instants import Reach
from dacsp.model import Model
from dacsp.questions.bounding import Best, OptimumLedger
from dacsp.questions.conflicts import name_conflict
from dacsp.questions.frontier import with_flow
from dacsp.questions.objective import LeastSquares, Objective, with_objective
from dacsp.questions.verification import first_unproved, may_be_undefined
from dacsp.results.building import result_of
from dacsp.results.messages import explain, stop_reason
from dacsp.results.report import count
from dacsp.results.result import Result
from dacsp.search.cases import search_cases
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

_FINEST_GAP = 1e-3  # with signals, the gap sets the number of slices


def optimise(
    model: Model, wanted: Expression, is_maximum: bool, accuracy: Accuracy, strategy: Strategy, budget: Budget
) -> Result:
    if wanted.is_timed:
        raise ProblemError(f"the objective {wanted} depends on time. Take it at an instant, as in integral(e)(1)")
    expanded = expand(wanted, {})
    if not any(isinstance(item, Choice) for item in model.constraints):  # an alternative may bound an instant
        Reach(model).require_inside([expanded], None, f"the objective {wanted}")
    partial = [each for running in _read_in_part(model, expanded) for each in may_be_undefined(running)]
    if (needed := first_unproved(model, dict.fromkeys(partial), accuracy.tol, strategy, budget)) is not None:
        return _unsearched(model, needed, budget)
    cost, best = negative(wanted) if is_maximum else wanted, Best(accuracy)
    objectives: dict[Analysis, Objective] = {}
    ledgers: list[OptimumLedger] = []

    def ledger_of(case: Analysis) -> OptimumLedger:
        objectives[case] = Objective(case, cost)
        ledgers.append(OptimumLedger(objectives[case], case.root, best))
        return ledgers[-1]

    analysis = analyse(with_objective(model, cost))
    fitting = replace(strategy, contractors=(*with_flow(strategy).contractors, LeastSquares(objectives)))
    slicing = Accuracy(accuracy.tol, accuracy.gap / 2 or _FINEST_GAP)
    unsearched, statistics = search_cases(analysis, fitting, ledger_of, slicing, purpose="optimum")
    clusters = [*unsearched, *(cluster for ledger in ledgers for cluster in ledger.clusters())]

    result = result_of(analysis, clusters, budget, statistics)
    least = -math.inf if unsearched else min([best.value, *(ledger.least() for ledger in ledgers)])
    optimum = Interval(least, best.value) if clusters else Interval.empty()
    result.optimum = -optimum if is_maximum else optimum
    if clusters:
        result.message = f"the {'maximum' if is_maximum else 'minimum'} is in {result.optimum}"
        result.message += _places(analysis, clusters, budget)
    elif not wanted.is_total:
        result.message = f"no solution exists on which {wanted} is defined"
    else:
        name_conflict(result, model, strategy)
    return result


def _read_in_part(model: Model, objective: Expression) -> list[Expression]:
    """The partial integrals that the objective may not need up to the end of the span.

    Each becomes a state, so the search would drop the solutions on which its integrand fails after it has been read.
    """
    nodes = list(parts([objective]))
    end = model.scope.span[1] if model.scope.span else None
    at_end = [node.operands[0] for node in nodes if node.kind is Kind.AT and node.operands[1] is end]
    whole = set(postorder(at_end, lambda node: node.is_arithmetic or node.kind is Kind.INTEGRAL))
    partial = [node for node in nodes if node.kind is Kind.INTEGRAL and not node.is_total and node not in whole]
    # One that a constraint reads exists on the whole span of every solution.
    stated = (part for each in model.constraints if isinstance(each, Constraint) for part in each.parts)
    required = set(parts(expand(part, {}) for part in stated)) if partial else set()
    return [node for node in partial if node not in required]


def _unsearched(model: Model, needed: Expression, budget: Budget) -> Result:
    analysis = analyse(model)
    clusters = [] if analysis.root.is_empty else [Cluster([analysis.root], obstacle=Obstacle.UNSEARCHED)]
    result = result_of(analysis, clusters, budget, Statistics())
    result.optimum = Interval(-math.inf, math.inf) if clusters else Interval.empty()
    if clusters:
        result.message = (
            f"the objective integrates {needed}, which could not be proved to be defined up to the end of the span. "
            "End the span where the integral is read, or keep the integrand defined, as sqrt(maximum(x, 0)) is"
        )
    return result


def _places(analysis: Analysis, clusters: list[Cluster], budget: Budget) -> str:
    undecided = [cluster for cluster in clusters if cluster.obstacle is not None]
    if not undecided:
        return f", with every optimiser in {count(len(clusters), 'cluster')}"
    if budget.outgrown is not None:
        return f"{' if there is a solution' * (len(undecided) == len(clusters))}; {stop_reason(budget)}"
    if analysis.network.is_opaque:
        return " if there is a solution; none can be proved under a contractor's constraint"
    if len(undecided) == len(clusters):
        return f" if there is a solution; {explain(analysis, undecided, budget)}"
    if all(cluster.obstacle is Obstacle.GAP for cluster in undecided):
        return "; that could not be narrowed within the limits of memory and precision. Try a larger tol or gap"
    if all(cluster.obstacle in (Obstacle.GAP, Obstacle.FIRST_ORDER) for cluster in undecided):
        return "; signals are enclosed to first order only. Try a larger gap"
    return f"; {explain(analysis, undecided, budget)}"
