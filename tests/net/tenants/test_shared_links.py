"""Links that carry more than one device's frames: macvlans, and pseudowires with VLAN tags."""

import socket

from base import NetTest
from border import NEIGHBOR_MAC, WILDCARDS, BorderTest, Setup, Tenant
from crafted import BROADCAST, ECHO, ECHO_REPLY, arp, ethernet, icmp, tcp, udp
from frames import DOT1AD, DOT1Q
from lab import inject

RED, BLUE = Tenant("red", 10, 1), Tenant("blue", 20, 1)
VIRTUAL_MAC, VIRTUAL = "00:00:5e:00:01:05", ("10.1.0.254", "2001:db8:1::fe")
IPPROTO_ETHERNET = 143


class MacvlanCases:
    """The macvlan is made after `load`, and no daemon runs."""

    def add_macvlan(self, node):
        self.pe.ip(
            f"link add name virtual link blue address {VIRTUAL_MAC} netns {node.netns} type macvlan"
        )
        self.addCleanup(node.ip, "link del virtual")
        node.ip("link set virtual up")
        for address, host in zip(VIRTUAL, BLUE.host):
            node.ip(
                f"address add {address} dev virtual",
                f"neighbour add {host} lladdr {NEIGHBOR_MAC} dev virtual",
            )
        self.let_caches_expire()

    def test_a_virtual_router_belongs_to_its_parents_tenant(self):
        self.add_macvlan(self.pe)
        for host, far, address in zip(BLUE.host, BLUE.far_host, VIRTUAL):
            with self.assert_drops(self.pe, {"no-route": 1}):
                elsewhere = "2001:db8:9::1" if ":" in host else "8.8.8.8"
                self.border.send("blue", udp(host, elsewhere), to=VIRTUAL_MAC)
                self.sent_within(BLUE)
            self.border.send("blue", udp(host, far), icmp(host, address, ECHO), to=VIRTUAL_MAC)
            self.border.send_from_afar(BLUE, icmp(far, address, ECHO))
            self.assert_sent(
                BLUE,
                near=[icmp(address, host, ECHO_REPLY)],
                far=[udp(host, far), icmp(address, far, ECHO_REPLY)],
            )

    def test_a_socket_bound_to_the_parent_does_not_vouch_for_the_macvlan(self):
        """The kernel would find no socket there, and send its reset by the main table."""
        self.add_macvlan(self.pe)
        for wildcard, host, address in zip(WILDCARDS, BLUE.host, VIRTUAL):
            self.listen(wildcard, 9, "blue", socket.SOCK_STREAM)
            with self.assert_drops(self.pe, {"tenant-border": 1}):
                self.border.send("blue", tcp(host, address), to=VIRTUAL_MAC)
                self.assert_silence()

    def test_a_macvlan_in_another_namespace_gets_its_frames(self):
        container = self.lab.nodes.get("container") or self.lab.host("container")
        self.add_macvlan(container)
        container.ip(*(f"route add {host} dev virtual" for host in BLUE.host))
        for host, address in zip(BLUE.host, VIRTUAL):
            self.border.send("blue", icmp(host, address, ECHO), to=VIRTUAL_MAC)
            self.assert_sent(BLUE, [icmp(address, host, ECHO_REPLY)])
        self.border.send("blue", arp(NEIGHBOR_MAC, BLUE.host[0], VIRTUAL[0]), to=BROADCAST)
        reply = arp(VIRTUAL_MAC, VIRTUAL[0], BLUE.host[0], NEIGHBOR_MAC)
        frame = ethernet(VIRTUAL_MAC, NEIGHBOR_MAC, reply)
        self.assertEqual(self.border.collect(), {"blue": [frame]})


class MacvlanOnTc(MacvlanCases, BorderTest):
    setup = Setup((RED, BLUE))


class MacvlanOnNative(MacvlanCases, BorderTest):
    setup = Setup((RED, BLUE), mode="native")


class MacvlanOnGeneric(MacvlanCases, BorderTest):
    setup = Setup((RED, BLUE), mode="generic")


class Pseudowire(NetTest):
    def test_a_tag_that_travels_beside_the_frame_enters_the_tunnel(self):
        """The bridge of a tapped link takes the outer tag out of the frame, as a NIC does."""
        pe, site, far = self.lab.router("pe"), self.lab.host("site"), self.lab.host("far")
        sender, _ = self.lab.link(site, "eth0", pe, "ce0", tapped=True)
        _, core = self.lab.link(pe, "core0", far, "eth0", ["fd00::/64"], mtu=1700, tapped=True)
        pe.ip("route add fc00::/16 via fd00::2")
        pe.ip(f"neighbour add fd00::2 lladdr {core.mac} dev core0")
        capture = self.capture(core)
        frames = [
            ethernet(sender.mac, NEIGHBOR_MAC, udp(host, far_host, b"tagged"), tags)
            for host, far_host in zip(RED.host, RED.far_host)
            for tags in ([(DOT1Q, 100)], [(DOT1Q, 0xA000)], [(DOT1AD, 7), (DOT1Q, 100)], [])
        ] * 3
        for mode in ("tc", "native", "generic", "peer"):
            with self.subTest(mode):
                pe.apply(
                    f"load ce0 core0 mode {mode}\n"
                    "policy add wire segs fc00:2::d2 mode l2encap.red\n"
                    "route add dev ce0 policy wire"
                )
                capture.clear()
                inject(sender, *frames)
                carried = capture.wait(lambda p: p.payload.endswith(b"tagged"), len(frames))
                self.assertCountEqual(
                    [(p.protocol, p.payload) for p in carried],
                    [(IPPROTO_ETHERNET, frame) for frame in frames],
                )
