"""Next hops follow the kernel's routes and neighbours, with no process running.

    h1 - r1 = r2 = r3 - h2        r1 encapsulates, r2 holds the SID under test, r3 decapsulates

Two links, east0 and east1, join each pair of routers. Traffic only flows east, so no reply ever
fills a neighbour table.
"""

import socket
import time
from collections import defaultdict
from pathlib import Path

from base import SharedLabTest
from lab import parse_frame, udp_transfer, wait_until
from provider import is_tunnelled

H2_IPV4, H2_IPV6 = "198.51.100.1", "2001:db8:2::1"
SID, SERVICE_SID = "fc00:0:2::1", "fc00:0:3::100"
CORE = "fc00::/32"
END = "End"
END_X_LINK_LOCAL = "End.X nh6 fe80::2 oif east0"
END_X_GLOBAL = "End.X nh6 2001:db8:20::2"
NEW_MAC = "02:00:00:00:ff:01"
PORT = 5000
ANNOUNCE_MAC = {"net.ipv6.conf.all.ndisc_notify": 1, "net.ipv4.conf.all.arp_notify": 1}


class Cases:
    """For each mode of the links between routers."""

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.h1, cls.h2 = lab.host("h1"), lab.host("h2")
        cls.r1, cls.r2, cls.r3 = cls.routers = [lab.router(f"r{n}") for n in (1, 2, 3)]
        lab.link(cls.h1, "eth0", cls.r1, "ce0", ["192.0.2.0/24", "2001:db8:1::/64"])
        lab.link(cls.h2, "eth0", cls.r3, "ce0", ["198.51.100.0/24", "2001:db8:2::/64"])
        cls.h1.ip("route add default via 192.0.2.2", "route add default via 2001:db8:1::2")
        for hop, (west, east) in enumerate(zip(cls.routers, cls.routers[1:]), 1):
            for n in (0, 1):
                subnets = [f"2001:db8:{hop}{n}::/64"]
                lab.link(west, f"east{n}", east, f"west{n}", subnets, tapped=True)

        for router in cls.routers:
            for device in router.ports:
                router.ctl(f"load {device} mode {'auto' if device == 'ce0' else cls.mode}")
        cls.r1.ctl("set source fc00:0:1::")
        cls.r1.ctl(f"policy add east segs {SID}")
        for prefix in ("198.51.100.0/24", "2001:db8:2::/64"):
            cls.r1.ctl(f"route add {prefix} policy east service {SERVICE_SID}")

    def start(self, action=END, service="End.DT46"):
        """Sets the SIDs, puts the routes back and empties the neighbour tables."""
        self.r2.ctl(f"sid replace {SID} action {action}")
        self.r3.ctl(f"sid replace {SERVICE_SID} action {service}")
        for router in (self.r1, self.r2):
            router.ip(f"route replace {CORE} via fe80::2 dev east0")
        # Twice, since a node may verify its neighbours just before its own turn.
        for node in 2 * [self.h1, *self.routers, self.h2]:
            node.ip("neighbour flush nud all")
        self.let_caches_expire()

    def change_mac(self, port):
        port.node.ip(f"link set dev {port.name} address {NEW_MAC}")
        self.addCleanup(port.node.ip, f"link set dev {port.name} address {port.mac}")

    def change_settings(self, node, settings):
        with node.entered():
            earlier = {key: Path("/proc/sys", *key.split(".")).read_text() for key in settings}
        node.sysctl(settings)
        self.addCleanup(node.sysctl, earlier)

    def send(self, address=H2_IPV4, count=3, source_port=PORT):
        udp_transfer(self.h1, self.h2, address, [100] * count, source_port, PORT)

    def capture_links_into(self, router):
        return [self.capture(router.ports[f"west{n}"]) for n in (0, 1)]

    def check_resolves_unaided(self, action, service="End.DT4", address=H2_IPV4):
        """Vinbero 129."""
        self.start(action, service)
        for router in self.routers:
            self.assertEqual(router.ip_json("neighbour show"), [])
        self.send(address)
        self.assert_no_drops()

    def test_headend_end_and_dt4_resolve_unaided(self):
        self.check_resolves_unaided(END)

    def test_link_local_end_x_resolves_unaided(self):
        self.check_resolves_unaided(END_X_LINK_LOCAL)

    def test_global_end_x_resolves_unaided(self):
        self.check_resolves_unaided(END_X_GLOBAL)

    def test_dt6_resolves_unaided(self):
        self.check_resolves_unaided(END, "End.DT6", H2_IPV6)

    def test_route_change(self):
        self.start()
        for router, neighbour in ((self.r1, self.r2), (self.r2, self.r3)):
            with self.subTest(router=router):
                links = self.capture_links_into(neighbour)
                self.send(count=5)
                router.ip(f"route replace {CORE} via fe80::2 dev east1")
                self.let_caches_expire()
                self.send(count=3)
                self.assertEqual([len(link.packets(is_tunnelled)) for link in links], [5, 3])

    def test_route_removal(self):
        self.start()
        self.send()
        self.r2.ip(f"route del {CORE}")
        self.let_caches_expire()
        arrivals = self.capture(self.r3.ports["west0"])
        with (
            self.assert_drops(self.r2, {"no-route": 1}),
            self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
        ):
            sender.sendto(b"lost", (H2_IPV4, PORT))
        self.assertEqual(arrivals.packets(is_tunnelled), [])

    def destination_macs(self, capture):
        """Of the test's own datagrams. XDP takes any frame, so their arrival proves nothing."""
        macs = []
        for frame in capture.frames():
            packet = parse_frame(frame)
            if packet and (packet.inner or packet).protocol == socket.IPPROTO_UDP:
                macs.append(frame[:6].hex(":"))
        return macs

    def test_announced_mac_change(self):
        self.start()
        for port in (self.r2.ports["west0"], self.r3.ports["west0"], self.h2.ports["eth0"]):
            with self.subTest(port=port):
                capture = self.capture(port)
                self.change_settings(port.node, ANNOUNCE_MAC)
                self.send()
                self.change_mac(port)
                self.let_caches_expire()
                self.send()
                self.assertEqual(self.destination_macs(capture), [port.mac] * 3 + [NEW_MAC] * 3)

    def test_silent_mac_change_under_one_way_traffic(self):
        """cilium 37725."""
        self.start(END_X_LINK_LOCAL)
        timers = {"base_reachable_time_ms": 200, "delay_first_probe_time": 0, "retrans_time_ms": 50}
        self.change_settings(self.r2, {f"net.ipv6.neigh.east0.{k}": v for k, v in timers.items()})
        self.send()
        capture = self.capture(self.r3.ports["west0"])
        self.change_mac(self.r3.ports["west0"])

        with self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:

            def reaches_new_mac():
                sender.sendto(b"again", (H2_IPV4, PORT))
                time.sleep(0.01)
                return NEW_MAC in self.destination_macs(capture)

            wait_until(reaches_new_mac, "the neighbour to be verified again")
        self.let_caches_expire()
        capture.clear()
        self.send()
        self.assertEqual(self.destination_macs(capture), [NEW_MAC] * 3)

    def test_ecmp_stays_per_flow(self):
        self.start()
        both = "nexthop via fe80::2 dev east0 nexthop via fe80::2 dev east1"
        for router in (self.r1, self.r2):
            router.ip(f"route replace {CORE} {both}")
        hops = {router: self.capture_links_into(router) for router in (self.r2, self.r3)}
        flows = range(20000, 20064)
        for order in (flows, reversed(flows), flows):
            for source_port in order:
                self.send(count=2, source_port=source_port)
            self.let_caches_expire()

        for router, links in hops.items():
            with self.subTest(into=router):
                taken = defaultdict(list)
                for number, link in enumerate(links):
                    for packet in link.packets(is_tunnelled):
                        taken[packet.inner.ports[0]].append(number)
                self.assertCountEqual(taken, flows)
                self.assertEqual({tuple(t) for t in taken.values()}, {(0,) * 6, (1,) * 6})


class Tc(Cases, SharedLabTest):
    mode = "tc"


class Native(Cases, SharedLabTest):
    mode = "native"


class Generic(Cases, SharedLabTest):
    mode = "generic"
