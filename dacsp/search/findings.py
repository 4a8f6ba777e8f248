"""What a search hands to the results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

from contractors.domains.domain import Domain

Proof = Literal["unique", "exists", "unproved"]


class Obstacle(Enum):
    """Why a cluster is not done."""

    STOPPED = auto()  # by the time limit or Ctrl-C
    UNSEARCHED = auto()  # only propagation was asked for
    FLOW = auto()
    UNBOUNDED = auto()
    SINGULAR = auto()
    GAP = auto()
    FIRST_ORDER = auto()  # the same, with signals
    LOST = auto()  # a sliced tube has no bound from some time on
    SLICES = auto()  # too few for max_tube_diam


@dataclass(frozen=True, eq=False)
class Cluster:
    """Connected domains. Each witness holds a proved solution that lies in them."""

    pieces: Sequence[Domain]
    witnesses: Sequence[Domain] = ()
    proof: Proof = "unproved"
    gap: float = math.inf
    obstacle: Obstacle | None = None
    is_continuum: bool = False

    @property
    def is_solution(self) -> bool:
        return self.obstacle is None or self.proof != "unproved"
