"""The high-order flow contractor."""

from dataclasses import dataclass

from contractors.arithmetic.boxes import Boxes, magnitudes, widths
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import shoot
from contractors.relations.network import Network

_SPARE_GATES = 4
_THIN, _LONG_STEP = 1e-10, 1e-3  # shares of the values, and of the widths before


@dataclass(frozen=True)
class Flow(Contractor):
    """Integrate forward and backward from the anchor. The legs stay with the domain, for Newton and for results."""

    network: Network
    keeps_gates: bool = False
    precedes_proof: bool = False  # whether a leaf goes to the existence test, which integrates again

    def contract(self, domain: Domain) -> None:
        self.drop_spare_gates(domain)
        domain.shooting, domain.system = shoot(self.network, domain), None
        domain.nodes = domain.shooting.all_nodes

    def is_done(self, domain: Domain) -> bool:
        """Newton converges quadratically. After a long step to a thin box, the proof takes the last one."""
        shooting = domain.shooting
        if not self.precedes_proof or shooting is None or not shooting.is_complete or domain.system is None:
            return False
        box = self.network.unknowns(domain, shooting.nodes)
        sizes = widths(box)
        if not (sizes < _LONG_STEP * widths(shooting.box)).all():
            return False
        share = sizes.max(initial=0) / magnitudes(box).max(initial=1e-300)
        # Linear equations have thin slopes on any box, and the next step gains as much as they are thin.
        slopes = domain.system.forms[: domain.system.equations, 1:]
        blur = (widths(slopes).max(axis=1) / magnitudes(slopes).max(axis=1)).max(initial=0)
        return bool(share <= _THIN or share * blur <= 1e-16)

    def drop_spare_gates(self, domain: Domain) -> None:
        special = self.network.special_gates
        spare = sorted(set(range(special, len(domain.positions))).difference(domain.nodes))
        most = _SPARE_GATES * (1 + len(self.network.paths))
        if len(spare) > 2 * most and not self.keeps_gates:
            # The gates that were added for much wider boxes only cost time by now.
            domain.keep_gates(sorted({*range(special), *domain.nodes, *spare[-most:]}))

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain, domain.nodes)
