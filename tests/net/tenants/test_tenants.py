"""Tenants with the same addresses stay apart, from each other and from the main table."""

import socket

from customers import TABLES, CustomerTest, tenant_sid
from lab import ping, tcp_transfer, udp_transfer
from lab.traffic import family_of
from provider import DEFAULTS, H1, H2, is_tunnelled

ELSEWHERE = ("203.0.113.1", "2001:db8:9::1")
GATEWAYS = ("10.9.0.1", "fd00:9::1")


def is_data(packet):
    return packet.protocol in (socket.IPPROTO_TCP, socket.IPPROTO_UDP)


def send(host, *addresses):
    for address in addresses:
        with host.socket(family_of(address), socket.SOCK_DGRAM) as sender:
            sender.sendto(b"stray", (address, 9))


class Cases:
    def watch(self, *names):
        return [self.capture(self.lab[name].ports["eth0"]) for name in names]

    def assert_nothing_reached(self, captures):
        self.assertEqual([packet for each in captures for packet in each.packets(is_data)], [])

    def test_overlapping_addresses_stay_apart(self):
        core = self.capture(self.pe2.ports["core0"])
        for tenant, other in (("red", "blue"), ("blue", "red")):
            with self.subTest(tenant):
                core.clear()
                strangers = self.watch(f"{other}1", f"{other}2", "outside")
                west, east = self.lab[f"{tenant}1"], self.lab[f"{tenant}2"]
                for source, sink, addresses in ((west, east, H2), (east, west, H1)):
                    for address in addresses:
                        tcp_transfer(source, sink, address, size=100_000)
                self.assert_nothing_reached(strangers)
                sids = {packet.destination for packet in core.packets(is_tunnelled)}
                self.assertEqual(sids, {tenant_sid(2, tenant)})
        self.assert_no_drops()

    def test_one_flow_in_both_tenants_does_not_share_a_cache_entry(self):
        for address in H2:
            for tenant in [*TABLES] * 10:
                source, sink = self.lab[f"{tenant}1"], self.lab[f"{tenant}2"]
                udp_transfer(source, sink, address, source_port=5000, port=5000)

    def test_unmatched_traffic_never_follows_the_main_table(self):
        """Linux forwards to 0.0.0.0/8, and to 169.254.0.0/16."""
        sid = tenant_sid(2, "blue")
        self.configure(self.pe1, *(f"route add {d} service {sid}" for d in DEFAULTS))
        strangers = self.watch("outside", "blue1", "blue2")
        with self.assert_drops(self.pe1, {"no-route": 5, "bad-address": 1}):
            send(self.lab["red1"], *ELSEWHERE, *GATEWAYS, "169.254.1.1", "0.1.2.3")
        self.assert_nothing_reached(strangers)

    def test_unmatched_traffic_follows_the_tenants_kernel_table(self):
        for address, gateway in zip(ELSEWHERE, GATEWAYS):
            route = f"{address} via {gateway} table {TABLES['red']}"
            self.change(self.pe1, f"route add {route}", f"route del {route}")
        (outside,) = self.watch("outside")
        with self.assert_drops(self.pe1, {"no-route": 2}):
            send(self.lab["blue1"], *ELSEWHERE)
            send(self.lab["red1"], *ELSEWHERE)
        arrived = [(p.destination, p.hop_limit) for p in outside.wait(is_data, 2)]
        self.assertCountEqual(arrived, [(address, 63) for address in ELSEWHERE])

    def test_decapsulated_traffic_never_follows_the_main_table(self):
        sid = tenant_sid(1, "red")
        self.configure(self.pe2, *(f"route add {d} table 10 service {sid}" for d in DEFAULTS))
        strangers = self.watch("outside", "blue1")
        with self.assert_drops(self.pe1, {"no-route": 2}):
            send(self.lab["red2"], *ELSEWHERE)
        self.assert_nothing_reached(strangers)

    def test_errors_return_to_their_own_tenant(self):
        for tenant in TABLES:
            for address, hop in zip(H2, ("198.51.100.2", "2001:db8:2::2")):
                command = ["ping", "-n", "-c1", "-t2", "-W3", address]
                output = self.lab[f"{tenant}1"].run(*command, check=False).stdout
                self.assertRegex(output, f"From {hop} .*exceeded", tenant)

    def test_frr_19041_unreachable_default_in_the_tenants_table(self):
        for pe in (self.pe1, self.pe2):
            for everything in DEFAULTS:
                route = f"unreachable {everything} table {TABLES['red']}"
                self.change(pe, f"route add {route}", f"route del {route}")
        for address in H2:
            self.assertEqual(ping(self.lab["red1"], address), 1, address)
        self.assert_no_drops()


class Tc(Cases, CustomerTest):
    mode = "tc"


class Native(Cases, CustomerTest):
    mode = "native"
