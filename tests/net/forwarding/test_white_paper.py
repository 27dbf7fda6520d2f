"""Real traffic crosses the white paper's networks, built from the demo's configuration files."""

import itertools
from socket import IPPROTO_IPIP, IPPROTO_IPV6, IPPROTO_TCP

from base import SharedLabTest
from demo.networks import HYBRID, PURE, Network
from lab import ping, tcp_transfer, udp_transfer
from white_paper import PATHS

KINDS = ("sid", "policy")


def assert_traffic_crosses(test, network, tcp_bytes=512 << 10):
    for origin, target in network.directions():
        for address in target.addresses:
            full_size = 1500 - 8 - (40 if ":" in address else 20)
            test.assertEqual(ping(origin.host, address, count=2, size=full_size), 2, address)
            tcp_transfer(origin.host, target.host, address, size=tcp_bytes)
            udp_transfer(origin.host, target.host, address, sizes=[1, 101, full_size])
    test.assert_no_drops()


def counted(node, kind):
    return [(row["packets"], row["bytes"]) for row in node.ctl_json(f"{kind} show")]


def counted_since(earlier, node, kind):
    now = counted(node, kind)
    return [(a[0] - b[0], a[1] - b[1]) for a, b in zip(now, earlier[node, kind], strict=True)]


def forwarded_in_xdp(routers):
    return [router.ctl_json("stats")["events"]["xdp-forwarded"] for router in routers]


class Cases:
    """For each design."""

    @classmethod
    def build(cls):
        cls.network = Network(cls.lab, cls.design, tapped=True)

    def test_auto(self):
        self.check_mode("auto")

    def test_native(self):
        self.check_mode("native")

    def check_mode(self, mode):
        network = self.network
        network.set_core_mode(mode)
        self.assert_counters_are_exact(network)
        transit = network.routers[1:-1]
        earlier = forwarded_in_xdp(transit)
        self.assert_tcp_carries_the_papers_headers(network)
        assert_traffic_crosses(self, network, tcp_bytes=4 << 20)
        for router, before, after in zip(transit, earlier, forwarded_in_xdp(transit)):
            self.assertEqual(after > before, mode == "native", router)

    def assert_tcp_carries_the_papers_headers(self, network):
        path = PATHS[self.design.name]
        captures = [self.capture(port) for port in network.arrivals(network.west)]
        self.assertEqual(len(captures), len(path.hops))

        for address, protocol in zip(network.east.addresses, (IPPROTO_IPIP, IPPROTO_IPV6)):
            tcp_transfer(network.west.host, network.east.host, address, size=100_000)
            for hop, (destination, left) in enumerate(path.hops):
                packets = captures[hop].packets(lambda packet: packet.protocol == protocol)
                seen = {
                    (p.source, p.destination, p.hop_limit, p.routing_header, p.inner.protocol)
                    for p in packets
                }
                header = path.header(protocol, left)
                self.assertEqual(
                    seen, {("8000:a:b:c:1::", destination, 63 - hop, header, IPPROTO_TCP)}
                )
                self.assertGreater(sum(len(p.inner.payload) for p in packets), 100_000)
        for capture in captures:
            capture.close()

    def assert_counters_are_exact(self, network):
        earlier = {(r, kind): counted(r, kind) for r in network.routers for kind in KINDS}
        sizes = [10, 200, 1400]
        for address in network.east.addresses:
            udp_transfer(network.west.host, network.east.host, address, sizes)

        overhead = 40 + PATHS[self.design.name].header_bytes
        total = sum(overhead + ip_header + 8 + size for ip_header in (20, 40) for size in sizes)
        used, unused = (6, total), (0, 0)
        self.assertEqual(counted_since(earlier, network.west.router, "policy"), [used])
        self.assertEqual(counted_since(earlier, network.east.router, "policy"), [unused])
        for router in network.routers:
            self.assertCountEqual(counted_since(earlier, router, "sid"), [used, unused], router)


class Pure(Cases, SharedLabTest):
    design = PURE


class Hybrid(Cases, SharedLabTest):
    design = HYBRID


class BareLinks(SharedLabTest):
    """With no bridge in a link, each mode meets just what its neighbour's mode sends."""

    @classmethod
    def build(cls):
        cls.network = Network(cls.lab, PURE)

    def test_one_mode_throughout(self):
        for mode in ("auto", "native", "generic"):
            with self.subTest(mode=mode):
                self.network.set_core_mode(mode)
                assert_traffic_crosses(self, self.network)

    def test_every_pair_of_modes_on_one_router(self):
        """Each link has one mode at both ends, and p2 joins two links."""
        network, names = self.network, list(PURE.locators)
        for modes in itertools.permutations(("native", "generic", "tc"), 2):
            with self.subTest(modes=modes):
                west, east = modes
                sides = dict.fromkeys(names[:2], west) | dict.fromkeys(names[3:], east)
                network.set_core_modes(sides)
                self.lab["p2"].ctl(f"load west mode {west}")
                self.lab["p2"].ctl(f"load east mode {east}")
                self.let_caches_expire()
                assert_traffic_crosses(self, network)

    def test_generic_faces_tc(self):
        network = self.network
        network.set_core_modes(dict(zip(PURE.locators, itertools.cycle(("tc", "generic")))))
        assert_traffic_crosses(self, network)

    def test_out_of_a_device_that_was_never_loaded(self):
        network = self.network
        network.set_core_mode("auto")
        p2, p3 = self.lab["p2"], self.lab["p3"]
        _, arrival = self.lab.link(p2, "spare", p3, "spare", mtu=1700)
        p3.ctl("load spare")
        p2.ctl("sid replace 8000:a:b:c:3:1::/96 action End.X nh6 fe80::2 oif spare flavors coc")
        self.addCleanup(p2.apply, (PURE.folder / "p2.conf").read_text())
        capture = self.capture(arrival)
        for mode in ("tc", "generic", "native"):
            with self.subTest(mode=mode):
                self.lab["p1"].ctl(f"load east mode {mode}")
                p2.ctl(f"load west mode {mode}")
                self.let_caches_expire()
                capture.clear()
                assert_traffic_crosses(self, network)
                destinations = {packet.destination for packet in capture.packets(lambda p: p.inner)}
                self.assertEqual(destinations, {"8000:a:b:c:4:1:0:1"})
