"""A rule tells a flow from those that differ from it in one bit, whichever bit that is."""

from ipaddress import ip_address

from many_flows import DT4, DT6, TRANSIT, Flow, Traffic
from many_flows_base import CPUS, ManyFlowsTest, pinned, route

RULED_TABLE, SPECIAL = 20, 2
# No change of one bit makes either unroutable.
SOURCES = {4: ip_address("10.128.0.1"), 6: ip_address("2001:db8:a::1")}
RULED = Flow(source=0, sport=5000, label=1, dport=6000)


class Cases:
    def check(self, selector, kinds, ruled, others):
        """Each of the others follows a packet of the ruled flow, which has filled the caches."""
        self.router.ip(*(route(kind, {SPECIAL: 1}, table=RULED_TABLE) for kind in kinds))
        for family in {kind.family for kind in kinds}:
            self.ip(family, f"rule add priority 100 {selector} lookup {RULED_TABLE}")
            self.addCleanup(self.ip, family, "rule del priority 100")
        self.set_routes({0: 1})
        with pinned(CPUS[-1]):
            taken = self.send(Traffic([f for other in 3 * others for f in (ruled, other)], kinds))
        self.assert_hops(taken, dict.fromkeys(kinds, [SPECIAL, 0] * 3 * len(others)))

    def check_port(self, field):
        port = getattr(RULED, field)
        others = [RULED._replace(**{field: port ^ 1 << bit}) for bit in range(16)]
        self.check(f"{field} {port}", (DT4, DT6), RULED, others)

    def check_source(self, source, kinds):
        near = [ip_address(int(source) ^ 1 << bit) for bit in range(source.max_prefixlen)]
        ruled, *others = [RULED._replace(source=str(address)) for address in (source, *near)]
        self.check(f"from {source}", kinds, ruled, others)

    def test_source_port(self):
        self.check_port("sport")

    def test_destination_port(self):
        self.check_port("dport")

    def test_ipv4_source(self):
        self.check_source(SOURCES[4], (DT4,))

    def test_ipv6_source(self):
        self.check_source(SOURCES[6], (TRANSIT, DT6))


class Native(Cases, ManyFlowsTest):
    mode = "native"


class TcWithoutBtf(Cases, ManyFlowsTest):
    mode, hides_btf = "tc", True
