"""Many flows through a network, and how many of their packets took each router's fast path."""

from dataclasses import dataclass

from lab import Node, udp_flows

from .networks import Network

# For each direction and address family.
FLOWS = 2000


@dataclass(frozen=True)
class Tally:
    forwarded: int
    fast: int

    def __sub__(self, earlier: "Tally") -> "Tally":
        return Tally(self.forwarded - earlier.forwarded, self.fast - earlier.fast)


def tally_of(router: Node) -> Tally:
    events = router.ctl_json("stats")["events"]
    forwarded = events["xdp-forwarded"] + events["tc-forwarded"]
    return Tally(forwarded, forwarded - events["slow-path"])


def carry_many_flows(network: Network) -> dict[Node, Tally]:
    """Sends one packet of each flow, and returns what each router counted meanwhile."""
    before = {router: tally_of(router) for router in network.routers}
    for origin, target in network.directions():
        for address in target.addresses:
            udp_flows(origin.host, target.host, address, FLOWS)
    return {router: tally_of(router) - earlier for router, earlier in before.items()}
