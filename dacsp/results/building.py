"""From the clusters of a search to a result."""

import numpy as np

from contractors._kernel import centres
from contractors.budget import Budget
from dacsp.analysis.assembly import Analysis, analysis_of
from dacsp.results.messages import explain
from dacsp.results.result import Result, Status
from dacsp.results.solution import Solution
from dacsp.results.solved import Solved
from dacsp.search.findings import Cluster
from dacsp.search.statistics import Statistics


def result_of(analysis: Analysis, clusters: list[Cluster], budget: Budget, statistics: Statistics) -> Result:
    if len(clusters) > 1:
        clusters = sorted(clusters, key=lambda cluster: _place(analysis, cluster))
    is_partial = any(cluster.obstacle is not None for cluster in clusters)
    status: Status = "partial" if is_partial else "solved" if clusters else "infeasible"
    solutions = [solution_of(analysis, cluster) for cluster in clusters if cluster.is_solution]
    undecided = [solution_of(analysis, cluster) for cluster in clusters if not cluster.is_solution]
    pieces = [piece for cluster in clusters for piece in cluster.pieces]
    hull = [*solutions, *undecided][0]._enclosures if len(clusters) == 1 else Solved(analysis, pieces)
    return Result(status, explain(analysis, clusters, budget), solutions, undecided, hull, statistics)


def solution_of(analysis: Analysis, cluster: Cluster) -> Solution:
    return Solution(Solved(analysis, cluster.pieces, cluster.witnesses), cluster.proof, cluster.gap)


def _place(analysis: Analysis, cluster: Cluster) -> list[float]:
    """Clusters are listed by their free starts. Those of cases go by their variables and their first gate."""
    own = analysis_of(cluster.pieces[0])
    pieces = [piece for piece in cluster.pieces if analysis_of(piece) is own]
    if own is analysis:
        boxes = [analysis.network.unknowns(piece) for piece in pieces]
    else:
        boxes = [np.concatenate([piece.reals[: len(own.model.variables)], piece.gate(0)]) for piece in pieces]
    places: list[float] = np.min([centres(box) for box in boxes], axis=0).tolist()
    return places
