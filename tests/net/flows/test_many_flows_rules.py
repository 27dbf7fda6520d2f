"""Rules and routes that look at more than the destination hold for a rare packet among many.

Such a rule or route leads to next hop 2. A tenant's table meets no rule. A headend looks up its
outer header, which has only the class of the customer's packet.
"""

from ipaddress import ip_address
from socket import IPPROTO_TCP

from many_flows import DT4, DT6, FIRST_SOURCE, HEADENDS, KINDS, SOURCES, TENANT4, TENANT6, TRANSIT
from many_flows import Traffic, flows
from many_flows_base import TUNNEL_SOURCE, ManyFlowsTest, route, via

RULED_TABLE, SPECIAL = 20, 2
HEAVY = flows(400)
# The first packet to a destination, two in the midst of the others, and the last.
RARE_PLACES = (0, 150, 350, len(HEAVY) + 3)
RARE_SOURCE = {family: ip_address(first) + SOURCES for family, first in FIRST_SOURCE.items()}
UNROUTABLE = {
    4: ("224.0.0.1", "255.255.255.255", "0.0.0.0", "127.0.0.1"),
    6: ("ff02::1", "fe80::1", "::", "::1"),
}


def with_rare(kinds=KINDS, **fields):
    """Each rare packet differs from its neighbour in the traffic only by the fields."""
    mixed = list(HEAVY)
    for place in RARE_PLACES:
        mixed.insert(place, mixed[max(place - 1, 0)]._replace(**fields))
    return Traffic(mixed, kinds)


def diverted(usual, kinds, hop=SPECIAL):
    return {
        kind: [hop if kind in kinds and n in RARE_PLACES else h for n, h in enumerate(hops)]
        for kind, hops in usual.items()
    }


class EveryMode:
    @classmethod
    def build(cls):
        super().build()
        cls.router.ip(*(route(kind, {SPECIAL: 1}, table=RULED_TABLE) for kind in KINDS))

    def check(self, sent, kinds, additions, members={0: 1}):
        """Adds and removes each of {family: ["rule ..." or "route ..."]} under the traffic."""

        def edit(verb):
            for family, objects in additions.items():
                self.ip(family, *(words.replace(" ", f" {verb} ", 1) for words in objects))

        self.set_routes(members)
        usual = self.send(sent)
        self.assertEqual({hop for hops in usual.values() for hop in hops}, set(members))
        try:
            self.send_during(sent, lambda: edit("add"))
            self.assert_hops(self.send(sent), diverted(usual, kinds))
        finally:
            self.send_during(sent, lambda: edit("del"))
        self.assert_hops(self.send(sent), usual)

    def check_rule(self, selector, kinds, members={0: 1}, **fields):
        rule = f"rule priority 100 {selector} lookup {RULED_TABLE}"
        rules = {family: [rule.format(source=RARE_SOURCE[family])] for family in (4, 6)}
        self.check(with_rare(**fields), kinds, rules, members)

    def test_rule_by_source(self):
        self.check_rule("from {source}", (TRANSIT, DT4, DT6), source=SOURCES)


class Cases(EveryMode):
    def test_rule_by_device(self):
        self.check_rule("iif in1", (TRANSIT, DT4, DT6), ingress=1)

    def test_rule_by_class(self):
        self.check_rule("dsfield 0x10", (TRANSIT, *HEADENDS, DT4, DT6), dsfield=0x10)

    def test_rule_by_protocol(self):
        self.check_rule("ipproto tcp", (DT4, DT6), protocol=IPPROTO_TCP)

    def test_rule_by_source_port(self):
        self.check_rule("sport 61000-61010", (DT4, DT6), sport=61005)

    def test_rule_by_destination_port(self):
        self.check_rule("dport 53", (DT4, DT6), dport=53)

    def test_rule_before_a_multipath_route(self):
        self.check_rule("dsfield 0x10", (TRANSIT, *HEADENDS, DT4, DT6), {0: 1, 1: 1}, dsfield=0x10)

    def test_source_routes(self):
        routes = [
            f"route {kind.destination()} from {RARE_SOURCE[6]} table {kind.table} {via(6, SPECIAL)}"
            for kind in KINDS
            if kind.family == 6
        ]
        self.check(with_rare(source=SOURCES), (TRANSIT, DT6, TENANT6), {6: routes})

    def test_a_source_route_in_the_tenants_table_alone(self):
        words = f"{TENANT6.destination()} from {RARE_SOURCE[6]} table {TENANT6.table}"
        self.check(with_rare(source=SOURCES), (TENANT6,), {6: [f"route {words} {via(6, SPECIAL)}"]})

    def test_a_source_route_from_the_tunnels_source(self):
        self.set_routes({0: 1})
        sent = Traffic(HEAVY, HEADENDS)
        self.assert_shares(self.send(sent), {0: 1})
        for kind in HEADENDS:
            words = f"{kind.destination()} from {TUNNEL_SOURCE} {via(6, SPECIAL)}"
            self.change(self.router, f"route add {words}", f"route del {words}")
        self.assert_shares(self.send(sent), {SPECIAL: 1})

    def test_ipv4_routes_by_tos(self):
        kinds = DT4, TENANT4
        routes = [f"route {k.prefix} tos 0x10 table {k.table} {via(4, SPECIAL)}" for k in kinds]
        self.check(with_rare(dsfield=0x10), kinds, {4: routes})

    def test_unroutable_sources_are_dropped(self):
        for members in ({0: 1}, {0: 1, 1: 1}):
            self.set_routes(members)
            for family, kinds in ((4, (DT4, TENANT4)), (6, (TRANSIT, DT6, TENANT6))):
                for source in UNROUTABLE[family]:
                    with self.subTest(source=source, members=members):
                        self.check_dropped(with_rare(kinds, source=source))

    def check_dropped(self, sent):
        lost = len(RARE_PLACES) * len(sent.kinds)
        with self.assert_drops(self.router, {"bad-address": lost}):
            taken = self.send(sent, lost=lost)
        self.assert_hops(taken, diverted(taken, sent.kinds, None))


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"


class Peer(EveryMode, ManyFlowsTest):
    mode = "peer"


class Generic(EveryMode, ManyFlowsTest):
    mode = "generic"


class NativeWithoutBtf(Cases, ManyFlowsTest):
    mode, hides_btf = "native", True
