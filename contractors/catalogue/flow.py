"""The high-order flow contractor."""

from dataclasses import dataclass

from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import shoot
from contractors.relations.network import Network

_SPARE_GATES = 4


@dataclass(frozen=True)
class Flow(Contractor):
    """Integrate forward and backward from the anchor. The legs stay with the domain, for Newton and for results."""

    network: Network
    keeps_gates: bool = False

    def contract(self, domain: Domain) -> None:
        self.drop_spare_gates(domain)
        domain.shooting, domain.system = shoot(self.network, domain), None
        domain.nodes = domain.shooting.nodes

    def drop_spare_gates(self, domain: Domain) -> None:
        special = self.network.special_gates
        spare = [label for label in range(special, len(domain.positions)) if label not in domain.nodes]
        most = _SPARE_GATES * (1 + len(self.network.paths))
        if len(spare) > 2 * most and not self.keeps_gates:
            # The gates that were added for much wider boxes only cost time by now.
            domain.keep_gates(sorted({*range(special), *domain.nodes, *spare[-most:]}))

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain, domain.nodes)
