"""What a node sends is steered, and what is addressed to it reaches it."""

import socket

from base import NetTest
from lab import ping, tcp_transfer, udp_transfer
from provider import (
    CORE_MTU,
    DEFAULTS,
    EAST,
    H1,
    H2,
    WEST,
    ProviderTest,
    end,
    is_tunnelled,
    loopback,
    service,
    steer,
)

PE1_ON_CE0, PE1_ON_EAST = ("192.0.2.2", "2001:db8:1::2"), ("10.0.12.1", "fd00:12::1")
P_ON_WEST = ("10.0.12.2", "fd00:12::2")
EVERYTHING = steer(DEFAULTS, end(2), service(3))
BACK_TO_PE1 = steer((*WEST, "10.0.12.0/24", "fd00:12::/64"), end(2), service(1))


def usids(number):
    """Router `number`'s own uSIDs, and what it knows of the others'."""
    lines = []
    for n in (1, 2, 3):
        for sid, action in ((f"fc00:0:{n}::/48", "End"), (f"fc00:0:d{n}::/48", "End.DT46")):
            kind = "sid" if n == number else "remote"
            flavors = "flavors next-csid" if action == "End" else "lblen 32"
            lines.append(f"{kind} add {sid} action {action} {flavors}\n")
    return "".join(lines)


class Cases:
    def test_own_tcp_udp_and_ping_are_steered(self):
        self.configure(pe2=BACK_TO_PE1)
        capture = self.capture(self.p.ports["west"])
        for address, icmp in zip(H2, (socket.IPPROTO_ICMP, socket.IPPROTO_ICMPV6)):
            with self.subTest(address):
                capture.clear()
                self.assertEqual(ping(self.pe1, address), 1)
                udp_transfer(self.pe1, self.h2, address, [1, 1400])
                tcp_transfer(self.pe1, self.h2, address, size=200_000)
                self.assertEqual(capture.packets(lambda p: p.destination == address), [])
                seen = {
                    (p.source, p.destination, p.inner.hop_limit, p.inner.protocol)
                    for p in capture.packets(is_tunnelled)
                }
                protocols = (icmp, socket.IPPROTO_UDP, socket.IPPROTO_TCP)
                self.assertEqual(seen, {(loopback(1), end(2), 64, each) for each in protocols})
        self.assert_no_drops()

    def test_own_tcp_learns_the_tunnels_mtu(self):
        """Both ends offer segments that fill the core's MTU, which leaves no room for headers."""
        self.configure(pe1=EVERYTHING, pe2=BACK_TO_PE1)
        for address in ("10.0.23.2", "fd00:23::2"):
            with self.subTest(address):
                tcp_transfer(self.pe1, self.pe2, address, size=200_000)
                (route,) = self.pe1.ip_json(f"route get {address}")
                self.assertEqual(route["metrics"], [{"mtu": CORE_MTU - 40 - 24}])

    def test_default_route_leaves_the_node_and_its_neighbours_alone(self):
        self.configure(pe1=EVERYTHING)
        for node in (self.h1, self.pe1, self.p):
            node.ip("neighbour flush all")
        captures = [self.capture(self.p.ports["west"]), self.capture(self.h1.ports["eth0"])]
        for source, addresses in (
            (self.h1, (*PE1_ON_CE0, *PE1_ON_EAST, loopback(1), "fe80::2%eth0", "ff02::2%eth0")),
            (self.p, (*PE1_ON_EAST, loopback(1), "fe80::1%west")),
            (self.pe1, (*H1, *P_ON_WEST, "fe80::2%east")),
        ):
            for address in addresses:
                self.assertEqual(ping(source, address), 1, f"{source} to {address}")
        for address in PE1_ON_CE0:
            tcp_transfer(self.h1, self.pe1, address, size=100_000)
        self.assertEqual([capture.packets(is_tunnelled) for capture in captures], [[], []])

        for address in H2:
            self.assertEqual(ping(self.h1, address), 1)
        self.assertEqual([p.inner.destination for p in captures[0].packets(is_tunnelled)], [*H2])
        self.assert_no_drops()

    def test_new_address_is_the_nodes_at_once(self):
        self.configure(pe1=EVERYTHING)
        for address in ("203.0.113.9", "2001:db8:9::9"):
            self.change(self.pe1, f"address add {address} dev lo", f"address del {address} dev lo")
            self.assertEqual(ping(self.h1, address), 1, address)

    def test_finished_srh_is_removed_for_local_delivery(self):
        self.configure(pe1=steer([f"{loopback(3)}/128"], f"{end(2)} mode inline"), pe2="")
        on_the_wire = self.capture(self.pe2.ports["west"])
        for source in (self.h1, self.pe1):
            with self.subTest(source=source):
                on_the_wire.clear()
                self.assertEqual(ping(source, loopback(3)), 1)
                udp_transfer(source, self.pe2, loopback(3))
                tcp_transfer(source, self.pe2, loopback(3), size=200_000)
                packets = on_the_wire.packets(lambda p: p.destination == loopback(3))
                self.assertEqual({packet.segments_left for packet in packets}, {0})

    def configure_usids(self):
        self.configure(
            pe1=usids(1) + steer(EAST, "fc00:0:2::,fc00:0:3::", "fc00:0:d3::"),
            p=usids(2),
            pe2=usids(3) + steer(WEST, "fc00:0:2::,fc00:0:1::", "fc00:0:d1::"),
        )

    def test_usid_path_carries_tcp(self):
        self.configure_usids()
        links = [self.capture(router.ports["west"]) for router in (self.p, self.pe2)]
        for address in H2:
            tcp_transfer(self.h1, self.h2, address, size=200_000)
        seen = [
            {(p.destination, p.hop_limit, p.routing_header) for p in link.packets(is_tunnelled)}
            for link in links
        ]
        self.assertEqual(seen, [{("fc00:0:2:3:d3::", 64, b"")}, {("fc00:0:3:d3::", 63, b"")}])
        self.assert_no_drops()

    def test_loopback_inside_a_usid_locator_stays_reachable(self):
        self.configure_usids()
        for number, router in enumerate(self.routers, 1):
            self.assertEqual(ping(self.h1, loopback(number)), 1, router)
            tcp_transfer(self.h1, router, loopback(number), size=100_000)
        self.assert_no_drops()

    def test_cilium_26136_leaves_towards_the_first_sid(self):
        """The kernel's route to the inner destination points back at h1."""
        self.configure(pe2=BACK_TO_PE1)
        for prefix, gateway in zip(EAST, H1):
            self.change(self.pe1, f"route add {prefix} via {gateway}", f"route del {prefix}")
        link_a, link_b = self.capture(self.h1.ports["eth0"]), self.capture(self.p.ports["west"])
        for source in (self.h1, self.pe1):
            for address in H2:
                udp_transfer(source, self.h2, address)
        self.assertEqual([p.inner.destination for p in link_b.packets(is_tunnelled)], [*H2, *H2])
        self.assertEqual(link_a.packets(lambda p: (p.inner or p).destination in H2), [])


class Tc(Cases, ProviderTest):
    mode = "tc"


class Native(Cases, ProviderTest):
    mode = "native"


class LoopbackDown(NetTest):
    def test_nodes_whose_lo_is_down(self):
        lab = self.lab
        h1, h2, pe1, pe2 = lab.host("h1"), lab.host("h2"), lab.router("pe1"), lab.router("pe2")
        lab.link(pe1, "core0", pe2, "core0", mtu=CORE_MTU)
        for host, pe, site, here, there in ((h1, pe1, WEST, 1, 2), (h2, pe2, EAST, 2, 1)):
            pe.ip("link set lo down")
            lab.link(host, "eth0", pe, "ce0", site)
            host.ip(*(f"route add {every} via inet6 fe80::2 dev eth0" for every in DEFAULTS))
            pe.ip(f"route add fc00:1:{there}::/48 via fe80::{there} dev core0")
            pe.apply(
                f"load ce0 core0\nset source {loopback(here)}\n"
                f"sid add {service(here)} action End.DT46\n"
                + steer(DEFAULTS, service(there))
            )
        for mode in ("tc", "native"):
            with self.subTest(mode):
                for pe in (pe1, pe2):
                    pe.ctl(f"load core0 mode {mode}")
                for address in H2:
                    tcp_transfer(h1, h2, address, size=100_000)
                for address in PE1_ON_CE0:
                    self.assertEqual(ping(h1, address), 1, address)
                self.assertEqual(pe1.ctl_json("status")["warnings"], [])
        self.assertNotIn("UP", pe1.ip_json("link show lo")[0]["flags"])
        self.assert_no_drops()
