"""ExplicitDE: a slice contractor, carried through the tube in both directions."""

from dataclasses import dataclass

from contractors import budget
from contractors._kernel import Method, sweep
from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.relations.field import Field

_NAMES = {Method.BASIC: "DynBasic", Method.CID: "DynCID", Method.CID_GUESS: "DynCIDGuess", Method.ZONOTOPE: "Zonotope"}
_LEAST_GAIN = 1e-3  # at a gate, for an incremental sweep to go on
_MOST_GENERATORS, _ZONOTOPE_WORK, _MOST_ZONOTOPE_INPUTS = 1024, 20_000, 1000


@dataclass(frozen=True)
class ExplicitDE(Contractor):
    """After a bisection at a gate, it starts there and at the special gates, and stops where it gains nothing."""

    field: Field
    method: Method
    special_gates: int
    directions: tuple[bool, ...] = (True, False)

    @property
    def name(self) -> str:
        return _NAMES[self.method]

    def contract(self, domain: Domain) -> None:
        tube, last = domain.tube, len(domain.positions) - 1
        for forward in self.directions:
            if domain.bisected is None or self.method is Method.ZONOTOPE:
                domain.is_empty |= sweep_tube(self.field, domain.reals, tube, self.method, forward) < 0
                continue
            done = -1
            gates = domain.positions[[domain.bisected, *range(self.special_gates)]]
            for distance in sorted(set((gates if forward else last - gates).tolist())):
                if done < distance < last and not domain.is_empty:
                    part = tube.part(distance, last) if forward else tube.part(0, last - distance)
                    crossed = sweep_tube(self.field, domain.reals, part, self.method, forward, _LEAST_GAIN)
                    domain.is_empty, done = crossed < 0, distance + crossed


def sweep_tube(field: Field, reals: Boxes, tube: Tube, method: Method, forward: bool, least_gain: float = -1) -> int:
    """Returns the number of slices after which it went on, or -1 if no trajectory is left."""
    if method is Method.ZONOTOPE and field.reals + field.columns > _MOST_ZONOTOPE_INPUTS:
        method = Method.BASIC
    generators = min(max(_ZONOTOPE_WORK // max(field.states * field.columns, 1), 16), _MOST_GENERATORS)
    total = 0
    for tape, part in field.stretches(tube)[:: 1 if forward else -1] if field.states else ():
        crossed = sweep(
            tape, reals, part.instants, part.cells, method, forward, least_gain, generators, budget.is_spent
        )
        if crossed < 0:
            return -1
        total += crossed
        if crossed < len(part.instants) - 1:
            break
    return total
