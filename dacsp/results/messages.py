"""What a result says about itself: what was found, why the rest is undecided, and what to try."""

import numpy as np

from contractors._kernel import Outcome
from contractors.arithmetic.boxes import hull_along, is_bounded, magnitudes, relative_widths
from contractors.budget import Budget
from contractors.domains.domain import Domain
from contractors.enclosures.marching import Failure
from dacsp.analysis.assembly import Analysis, analysis_of
from dacsp.results.report import count
from dacsp.results.singularities import always_singular, broken_constraint, singular_along, singular_at
from dacsp.search.findings import Cluster, Obstacle

_BLOW_UP = 1e3  # the growth of a state that suggests one


def explain(analysis: Analysis, clusters: list[Cluster], budget: Budget) -> str:
    if not clusters:
        return ": ".join(filter(None, ["no solution exists", broken_constraint(analysis)]))
    solutions = [cluster for cluster in clusters if cluster.is_solution]
    obstacles = {cluster.obstacle: cluster for cluster in reversed(clusters) if cluster.obstacle is not None}
    parts = [_found(solutions)] if solutions else []
    if undecided := len(clusters) - len(solutions):
        parts.append(f"{count(undecided, 'part')} undecided")
    reasons = [_reason(cluster, budget) for cluster in obstacles.values()]
    if reasons and budget.outgrown is not None:
        reasons.append(stop_reason(budget))
    return "; ".join([*parts, *dict.fromkeys(reasons)])


def stop_reason(budget: Budget) -> str:
    if budget.outgrown is not None:
        return (
            f"stopped because the search outgrew the memory limit of {budget.outgrown / 1e6:,.6g} MB. "
            "Raise memory_limit (--memory-limit), or narrow the domains"
        )
    if budget.interrupted:
        return "stopped by Ctrl-C"
    return "stopped at the time limit. Allow more time, or narrow the domains"


def _found(solutions: list[Cluster]) -> str:
    continua = sum(cluster.is_continuum for cluster in solutions)
    kinds = [count(len(solutions) - continua, "solution"), count(continua, "continuum", "continua") + " of solutions"]
    text = " and ".join(kind for kind in kinds if not kind.startswith("0 "))
    if unproved := sum(cluster.proof == "unproved" for cluster in solutions):
        return f"{text}, of which {unproved} may not exist" if len(solutions) > 1 else "1 possible solution, unproved"
    if continua:
        return f"{text}, with a gap of {max(cluster.gap for cluster in solutions):.2g}"
    is_unique = all(cluster.proof == "unique" for cluster in solutions)
    return f"{text}, {'each ' * (len(solutions) > 1)}proved {'unique' if is_unique else 'to exist'}"


def _reason(cluster: Cluster, budget: Budget) -> str:
    analysis = analysis_of(cluster.pieces[0])
    pieces = [piece for piece in cluster.pieces if analysis_of(piece) is analysis]
    if cluster.obstacle not in (Obstacle.UNSEARCHED, Obstacle.STOPPED) and (cause := always_singular(analysis)):
        return cause
    if cluster.obstacle in (Obstacle.SINGULAR, Obstacle.GAP) and (cause := singular_along(analysis, pieces[0])):
        return cause
    match cluster.obstacle:
        case Obstacle.UNSEARCHED:
            return "only propagation was run. Call solve to search"
        case Obstacle.UNBOUNDED if len(analysis.network.anchor.free):
            hull = hull_along(np.array([analysis.network.unknowns(piece) for piece in pieces]))
            start = analysis.free_starts()[int(magnitudes(hull).argmax())]
            return f"nothing bounds {start}, so the search cannot cover it. Give it a domain, or use within"
        case Obstacle.SINGULAR if not budget.is_spent():
            return (
                "the solutions there could not be isolated. Likely causes are a multiple root, an equation that "
                "repeats others, or a bound that is just touched. Try a larger tol, or remove what is redundant"
            )
        case Obstacle.LOST | Obstacle.UNBOUNDED:
            return _lost_reason(analysis, pieces)
        case Obstacle.SLICES:
            return "the slices are too long for max_tube_diam. Allow more of them, or a larger diameter"
        case Obstacle.FIRST_ORDER:
            if not cluster.witnesses:
                return "the tube encloses every solution, but none could be proved, so it is not known how tight it is"
            if analysis.lowering.sources and not analysis.lowering.plan.given:
                return "a delay or a memory is enclosed to first order only. Try a larger tol or gap"
            return "with these signals, the proved solutions do not come closer to the enclosure. Try a larger gap"
        case Obstacle.GAP:
            if analysis.network.black_boxes:
                return "a contractor's constraint has no proved solutions to measure a gap by. Try a larger tol"
            if not cluster.witnesses:
                return "no single solution could be proved there. Equations may repeat others, or bounds leave no room"
            return "the gap could not be closed within the limits of memory and precision. Try a larger gap"
    failed = [(piece, f) for piece in pieces for f in piece.failures]
    failed = [(piece, failure) for piece, failure in failed if failure.outcome not in (None, Outcome.STOPPED)]
    if cluster.obstacle is Obstacle.FLOW and failed:
        # A wide box fails early for being wide. The narrowest one shows the cause.
        return _flow_reason(analysis, *min(failed, key=lambda pair: _size(analysis, pair[0])))
    if cluster.obstacle is Obstacle.FLOW and not budget.is_spent():
        return "the equations could not be integrated from an unbounded start. Give the unknowns domains"
    return stop_reason(budget)


def _lost_reason(analysis: Analysis, pieces: list[Domain]) -> str:
    names = list(analysis.numbers)
    for piece in pieces:
        for index, column in np.argwhere(~is_bounded(piece.tube.envelopes))[:1]:
            return (
                f"no bound on {names[column]} was found near t = {piece.tube.instants[index, 0]:.6g}. It may blow up, "
                "or the enclosure may have. Give it a domain, or shorten the time span"
            )
    return "a trajectory has no bound. Give it a domain"


def _size(analysis: Analysis, domain: Domain) -> float:
    return float(np.ptp(analysis.network.unknowns(domain), axis=1).sum())


def _flow_reason(analysis: Analysis, domain: Domain, failure: Failure) -> str:
    where = f"could not integrate {'past' if failure.forward else 'back past'} t = {failure.time:.6g}"
    start, last = (magnitudes(domain.gate(label)) for label in (analysis.network.anchor.label, failure.gate))
    if last.max() > _BLOW_UP * max(start.max(), 1) and failure.outcome is not Outcome.TOO_LONG:
        state = analysis.states[int(last.argmax())]
        return f"{where}: {state} may blow up there. Bound {state}, or shorten the time span"
    if (cause := singular_at(analysis, domain, failure)) is not None:
        return f"{where}: {cause}"
    if failure.outcome is Outcome.TOO_LONG:
        return f"{where}: the steps are too short for the span, so the equations may be stiff. Shorten the time span"
    if failure.outcome is Outcome.UNDEFINED and failure.gate == analysis.network.anchor.label:
        return f"{where}: a division, sqrt or log makes the equations singular there. Start a little further on"
    if failure.outcome is Outcome.TOO_WIDE and relative_widths(domain.gate(failure.gate)).max() > 1e-3:
        return f"{where}: errors have grown too large, as they do in chaotic or unstable motion. Shorten the time span"
    return (
        f"{where}: the solution may blow up there, or reach a point where a division, sqrt or log makes the "
        "equations singular. Shorten the time span"
    )
