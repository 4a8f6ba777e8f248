"""From an objective to a result with an optimum."""

import math
from dataclasses import replace

from contractors.arithmetic.interval import Interval
from contractors.budget import Budget
from contractors.errors import ProblemError
from contractors.expressions.algebra import negative
from contractors.expressions.expression import Expression
from dacsp.analysis.assembly import Analysis, analyse
from dacsp.model import Model
from dacsp.questions.bounding import Best, OptimumLedger
from dacsp.questions.conflicts import name_conflict
from dacsp.questions.frontier import with_flow
from dacsp.questions.objective import LeastSquares, Objective, with_objective
from dacsp.results.building import result_of
from dacsp.results.messages import explain
from dacsp.results.report import count
from dacsp.results.result import Result
from dacsp.search.cases import search_cases
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

_FINEST_GAP = 1e-3  # with signals, the gap sets the number of slices


def optimise(
    model: Model, wanted: Expression, is_maximum: bool, accuracy: Accuracy, strategy: Strategy, budget: Budget
) -> Result:
    if wanted.is_timed:
        raise ProblemError(f"the objective {wanted} depends on time. Take it at an instant, as in integral(e)(1)")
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
    unsearched, statistics = search_cases(analysis, fitting, ledger_of, slicing)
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


def _places(analysis: Analysis, clusters: list[Cluster], budget: Budget) -> str:
    undecided = [cluster for cluster in clusters if cluster.obstacle is not None]
    if not undecided:
        return f", with every optimiser in {count(len(clusters), 'cluster')}"
    if analysis.network.is_opaque:
        return " if there is a solution; none can be proved under a contractor's constraint"
    if len(undecided) == len(clusters):
        return f" if there is a solution; {explain(analysis, undecided, budget)}"
    if all(cluster.obstacle is Obstacle.GAP for cluster in undecided):
        return "; that could not be narrowed within the limits of memory and precision. Try a larger tol or gap"
    if all(cluster.obstacle in (Obstacle.GAP, Obstacle.FIRST_ORDER) for cluster in undecided):
        return "; signals are enclosed to first order only. Try a larger gap"
    return f"; {explain(analysis, undecided, budget)}"
