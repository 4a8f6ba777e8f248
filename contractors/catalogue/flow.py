"""The high-order flow contractor."""

from dataclasses import dataclass

from contractors._kernel import Outcome
from contractors.arithmetic.boxes import Boxes, magnitudes, widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import Shooting, shoot
from contractors.relations.network import Network

_SPARE_GATES = 4
_ADVANCES = 0.15, 0.5  # shares of the time that is left
_THIN, _LONG_STEP = 1e-10, 1e-3  # shares of the values, and of the widths before


@dataclass(frozen=True)
class Flow(Contractor):
    """Integrate forward and backward from the anchor. The legs stay with the domain, for Newton and for results."""

    network: Network
    keeps_gates: bool = False
    is_searched: bool = False  # whether bisection follows, and for isolated solutions the existence test

    def contract(self, domain: Domain) -> None:
        before = domain.shooting
        self.drop_spare_gates(domain)
        shooting = shoot(self.network, domain)
        shooting.is_advancing = self.is_searched and before is not None and _is_advancing(before, shooting, domain)
        domain.shooting, domain.system, domain.nodes = shooting, None, shooting.all_nodes

    def is_done(self, domain: Domain) -> bool:
        shooting = domain.shooting
        if not self.is_searched or shooting is None or shooting.failures or domain.system is None:
            return False
        if self.network.freedom > 0:
            # The rows would be the same again. Only a black box reads the slices, which new legs would narrow.
            return domain.is_linear and not self.network.black_boxes
        # Newton converges quadratically. After a long step to a thin box, the proof takes the last one.
        box = self.network.unknowns(domain, shooting.nodes)
        sizes = widths(box)
        if not (sizes < _LONG_STEP * widths(shooting.box)).all():
            return False
        share = sizes.max(initial=0) / magnitudes(box).max(initial=1e-300)
        # Linear equations have thin slopes on any box, and the next step gains as much as they are thin.
        return bool(share <= _THIN or share * domain.system.blur(domain.system.equations) <= 1e-16)

    def drop_spare_gates(self, domain: Domain) -> None:
        special, most = self.network.special_gates, _SPARE_GATES * (1 + len(self.network.paths))
        if len(domain.positions) - special - len(domain.nodes) > 2 * most and not self.keeps_gates:
            spare = sorted(set(range(special, len(domain.positions))).difference(domain.nodes))
            # The gates that were added for much wider boxes only cost time by now.
            domain.keep_gates(sorted({*range(special), *domain.nodes, *spare[-most:]}))

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain, domain.nodes)


def _is_advancing(before: Shooting, now: Shooting, domain: Domain) -> bool:
    """Whether only its width stops the box, and a few more such gains would take it to the ends.

    Trajectories that blow up also advance for a while. So twice in a row, it takes a gain that is nearly enough.
    """
    earlier = {failure.forward: failure.time for failure in before.failures if failure.outcome is Outcome.TOO_WIDE}
    for failure in now.failures:
        if failure.outcome is not Outcome.TOO_WIDE or failure.forward not in earlier:
            return False
        left = domain.tube.instants[-1 if failure.forward else 0, 0] - failure.time
        if not (failure.time - earlier[failure.forward]) / left > _ADVANCES[before.is_advancing]:
            return False
    return bool(now.failures)
