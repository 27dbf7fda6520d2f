"""A change in the kernel holds for every one of many flows within the cache lifetime."""

import socket

from lab import wait_until
from lab.capture import BUFFER_BYTES, SO_RCVBUFFORCE
from many_flows import HEADENDS, KINDS, MAIN, MARK, PORT, TENANTS, traffic
from many_flows_base import CPUS, TENANT_HOSTS, ManyFlowsTest, gateway, groups, neighbour
from many_flows_base import neighbours, pinned, route

# So few flows show the weights only roughly.
FEW_FLOWS, POINTS = 600, 12
ONE, BOTH = {0: 1}, {0: 1, 1: 1}
NEW_MAC = 5000


class WithOrWithoutBtf:
    def setUp(self):
        super().setUp()
        # The caches that a case has filled are then the ones that it meets again.
        self.enterContext(pinned(CPUS[-1]))

    def assert_uses(self, members):
        """A second pass shows any flow that the first still sent its earlier way."""
        taken = self.send(traffic(FEW_FLOWS))
        self.assert_shares(taken, members, POINTS)
        self.assert_hops(self.send(traffic(FEW_FLOWS)), taken)
        return taken

    def check_routes(self, *steps):
        for members in steps:
            self.set_routes(members)
            self.assert_uses(members)

    def test_single_to_multipath_and_back(self):
        self.check_routes(ONE, BOTH, ONE)

    def test_single_to_multipath_that_favours_the_old_member(self):
        self.check_routes(ONE, {0: 9, 1: 1})

    def test_weights(self):
        self.check_routes({0: 1, 1: 9}, {0: 9, 1: 1})

    def test_a_nexthop_group_is_replaced(self):
        self.set_routes_by_group(ONE)
        self.assert_uses(ONE)
        for members in ({0: 9, 1: 1}, {0: 9, 3: 1}):
            self.router.ip(*groups(members))
            self.let_caches_expire()
            self.assert_uses(members)

    def test_the_mac_of_a_member(self):
        self.set_routes({0: 9, 1: 1})
        before = self.assert_uses({0: 9, 1: 1})
        self.addCleanup(self.router.ip, *neighbours([1]))
        self.router.ip(*(neighbour(gateway(family, 1), 1, NEW_MAC) for family in (4, 6)))
        self.let_caches_expire()
        expected = {kind: [hop and NEW_MAC for hop in hops] for kind, hops in before.items()}
        self.assert_hops(self.send(traffic(FEW_FLOWS)), expected)


class Cases(WithOrWithoutBtf):
    def test_a_member_is_removed(self):
        self.check_routes({0: 5, 1: 1, 2: 5}, {0: 5, 2: 5})

    def test_a_members_link_goes_down_and_up(self):
        self.check_routes(BOTH)
        link = self.router.ports["out1"]
        try:
            self.router.ip("link set dev out1 down")
            self.let_caches_expire()
            self.assert_uses(ONE)
        finally:
            address = f"address add {link.link_local}/64 dev out1"
            self.router.ip("link set dev out1 up", address, *neighbours())
            for port in (link, self.exits[1]):
                wait_until(port.is_ready, f"{port} to come up")
        self.let_caches_expire()
        self.assert_uses(BOTH)

    def test_a_more_specific_route_is_deleted(self):
        self.router.ip(*(route(kind, ONE, kind.destination()) for kind in KINDS))
        try:
            self.set_routes(BOTH)
            self.assert_uses(ONE)
        finally:
            self.router.ip(*(f"route del {k.destination()} table {k.table}" for k in KINDS))
        self.let_caches_expire()
        self.assert_uses(BOTH)

    def test_the_hash_policy(self):
        self.set_hash_policy(ipv4=0, ipv6=1)
        self.set_routes(BOTH)
        sent = traffic(FEW_FLOWS, sources=1)
        self.send(sent)
        self.set_hash_policy(ipv4=1, ipv6=0)
        self.let_caches_expire()
        self.assert_shares(self.send(sent), BOTH, POINTS)

    def test_a_rule_is_added(self):
        ruled = [kind for kind in KINDS if kind.table == MAIN]
        self.router.ip(*(route(kind, {0: 3, 3: 1}, table=20) for kind in ruled))
        self.check_routes(ONE)
        for family in (4, 6):
            self.ip(family, "rule add priority 100 lookup 20")
            self.addCleanup(self.ip, family, "rule del priority 100")
        self.let_caches_expire()
        taken = self.send(traffic(FEW_FLOWS))
        self.assert_shares({kind: taken[kind] for kind in ruled}, {0: 3, 3: 1}, POINTS)
        self.assert_shares({kind: taken[kind] for kind in TENANTS}, ONE)

    def test_the_mac_of_one_tenant_host(self):
        self.add_tenant_hosts()
        sent, moved = traffic(3 * TENANT_HOSTS, hosts=TENANT_HOSTS, kinds=TENANTS), 617
        hosts = [flow.host for flow in sent.flows]
        self.assert_hops(self.send(sent), dict.fromkeys(TENANTS, hosts))
        self.router.ip(*(neighbour(kind.destination(moved), 0, NEW_MAC) for kind in TENANTS))
        self.let_caches_expire()
        hosts = [NEW_MAC if host == moved else host for host in hosts]
        self.assert_hops(self.send(sent), dict.fromkeys(TENANTS, hosts))

    def test_a_steered_address_becomes_the_nodes_own(self):
        self.set_routes(ONE)
        receiver = self.enterContext(self.router.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        receiver.settimeout(10)
        receiver.bind(("::", PORT))
        sent = traffic(FEW_FLOWS, hosts=2, kinds=HEADENDS)
        self.assert_shares(self.send(sent), ONE)

        addresses = [f"{kind.target(1)} dev lo" for kind in HEADENDS]
        self.router.ip(*(f"address add {address}" for address in addresses))
        try:
            self.let_caches_expire()
            taken = self.send(sent, lost=FEW_FLOWS)
        finally:
            self.router.ip(*(f"address del {address}" for address in addresses))
        expected = [None if flow.host else 0 for flow in sent.flows]
        self.assert_hops(taken, dict.fromkeys(HEADENDS, expected))
        self.assertEqual({receiver.recv(8)[:4] for _ in range(FEW_FLOWS)}, {MARK})
        self.let_caches_expire()
        self.assert_shares(self.send(sent), ONE)


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"


class TcWithoutBtf(WithOrWithoutBtf, ManyFlowsTest):
    mode, hides_btf = "tc", True
