"""The high-order flow contractor."""

from dataclasses import dataclass

from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.shooting import shoot
from contractors.relations.network import Network


@dataclass(frozen=True)
class Flow(Contractor):
    """Integrate forward and backward from the anchor. The legs stay with the domain, for Newton and for results."""

    network: Network

    def contract(self, domain: Domain) -> None:
        domain.shooting, domain.system = shoot(self.network, domain), None
        domain.nodes = domain.shooting.nodes

    def reads(self, domain: Domain) -> Boxes:
        return self.network.unknowns(domain, domain.nodes)
