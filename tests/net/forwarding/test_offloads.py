"""Hosts keep checksum and segmentation offload on, and every kind of path carries their traffic."""

import random
import socket

from lab import inject, ping
from lab.capture import ETH_P_ALL
from lab.traffic import family_of
from sizes_base import H1_IPV4, INLINE, P_END, THROUGH_SID, TIMEOUT, SizesTest

HOST_MTU = 1500
BINDING_SID = "fc00:0:2::b6"
XDP_HEADROOM = 256
LONG_PATH = "segs " + f"{P_END},{{far}}d," * 10 + "{far}46"


class Cases:
    """The core takes jumbo frames, so nothing here depends on path MTU discovery."""

    mtu = 9000

    def setUp(self):
        super().setUp()
        self.set_mtu(HOST_MTU, self.h1.ports["eth0"])

    def tearDown(self):
        self.assert_no_drops()

    def check_offloads(self, *addresses, source=None):
        for address in addresses:
            with self.subTest(address=address):
                self.assert_datagrams_arrive(*self.udp_pair(address, source), 0, 1, 1001)
                self.assert_segments_arrive(address, 1200, 4, source)
                self.assert_tcp_arrives(address, source=source)

    def test_bulk_tcp_cilium_30732(self):
        capture = self.capture(self.pe1.ports["ce0"])
        self.assert_tcp_arrives(*self.addresses, size=4 << 20)
        merged = capture.packets(lambda packet: len(packet.data) > HOST_MTU)
        self.assertEqual({packet.destination for packet in merged}, set(self.addresses))

    def test_udp_segment_calico_11661(self):
        for address in self.addresses:
            self.assert_segments_arrive(address, 1200, 4)

    def test_checksums_xdp_tutorial_160(self):
        self.check_offloads(*self.addresses)

    def test_gro_before_decapsulation_calico_11160(self):
        if self.mode != "native":
            self.change_offloads(self.p.ports["east"], "tx off", "tx on")
            self.change_offloads(self.pe2.ports["west"], "gro on", "gro off")
        self.hold_for_gro(1_000_000)
        self.addCleanup(self.hold_for_gro, 0)
        capture = self.capture(self.pe2.ports["west"])
        for address in self.addresses:
            with self.subTest(address=address):
                self.check_full_segment_then_ten_bytes(address)
        self.assert_tcp_arrives(*self.addresses)
        # XDP comes before GRO.
        if self.mode == "tc":
            merged = capture.packets(lambda packet: len(packet.data) > 2 * HOST_MTU)
            self.assertEqual({packet.inner.destination for packet in merged}, set(self.addresses))

    def change_offloads(self, port, settings, undo):
        port.offload(settings)
        self.addCleanup(port.offload, undo)

    def hold_for_gro(self, nanoseconds):
        """A veth delivers packets one at a time, so GRO must wait for the next."""
        setting = "/sys/class/net/west/gro_flush_timeout"
        self.pe2.run("ip", "netns", "exec", self.pe2.netns, "tee", setting, stdin=str(nanoseconds))

    def check_full_segment_then_ten_bytes(self, address):
        family = family_of(address)
        listener = self.enterContext(self.h2.socket(family, socket.SOCK_STREAM))
        listener.bind((address, 0))
        listener.listen()
        sender = self.enterContext(self.h1.socket(family, socket.SOCK_STREAM))
        sender.settimeout(TIMEOUT)
        sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sender.connect(listener.getsockname())
        receiver = self.enterContext(listener.accept()[0])
        receiver.settimeout(TIMEOUT)
        full = sender.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG)
        data = random.randbytes(full + 10)
        sender.sendall(data)
        with receiver.makefile("rb") as stream:
            self.assertEqual(stream.read(len(data)), data)

    def test_next_hop_without_a_program_xdp_tutorial_167(self):
        self.assertNotIn("xdp", self.h2.ip_json("link show dev eth0")[0])
        self.assertEqual([ping(self.h1, address) for address in self.addresses], [1, 1])
        self.addCleanup(self.pe2.ctl, "load ce0")
        self.pe2.ctl("load ce0 mode native")
        self.assertRegex("\n".join(self.pe2.ctl_json("status")["warnings"]), r"ce0.*XDP frames")

    def test_jumbo_frames_xdp_tools_235(self):
        self.set_mtu(8800, self.h1.ports["eth0"])
        capture = self.capture(self.h2.ports["eth0"])
        for address in self.addresses:
            self.assert_datagrams_arrive(*self.udp_pair(address), 8000, 8000, 8000)
        self.assertEqual(len(capture.packets(lambda packet: len(packet.data) > 8000)), 6)
        self.assert_tcp_arrives(*self.addresses)

    def test_own_traffic(self):
        self.pe1.ip("route add 198.51.100.0/24 via inet6 fe80::2 dev east src 192.0.2.2 mtu 1500")
        self.pe1.ip("route add 2001:db8:2::/64 via fe80::2 dev east src 2001:db8:1::2 mtu 1500")
        self.addCleanup(self.pe1.ip, "route del 198.51.100.0/24", "route del 2001:db8:2::/64")
        self.check_offloads(*self.addresses, source=self.pe1)

    def test_inline(self):
        self.steer(INLINE)
        self.check_offloads(self.ipv6)

    def test_psp_before_decapsulation(self):
        self.steer("segs {far}1,{far}46")
        self.check_offloads(*self.addresses)

    def test_header_longer_than_the_headroom(self):
        self.steer(LONG_PATH)
        self.assertGreater(self.pe1.ctl_json("encode policy far")["header_bytes"], XDP_HEADROOM)
        self.check_offloads(*self.addresses)

    def test_binding_sid(self):
        self.addCleanup(self.configure, THROUGH_SID)
        self.pe1.ctl(f"policy replace far segs {BINDING_SID},fc00:0:3::46")
        for action in ("End.B6.Encaps", "End.B6.Encaps.Red"):
            self.p.apply(
                f"sid add {P_END} action End\n"
                "policy add east segs fc00:0:3::1,fc00:0:3::d\n"
                f"sid add {BINDING_SID} action {action} policy east\n"
            )
            self.check_offloads(*self.addresses)

    def bridge_the_hosts(self):
        """Puts h2 into h1's subnets, across an Ethernet tunnel."""
        self.steer(f"segs {P_END},{{far}}2 mode l2encap", routes=["dev ce0"])
        addresses = "192.0.2.3", "2001:db8:1::3"
        for address, length in zip(addresses, (24, 64)):
            self.h2.ip(f"address add {address}/{length} dev eth0")
            self.addCleanup(self.h2.ip, f"address del {address}/{length} dev eth0")
        return addresses

    def test_layer_2_carries_arp_and_offloads(self):
        self.check_offloads(*self.bridge_the_hosts())
        (neighbour,) = self.h2.ip_json(f"neighbour show {H1_IPV4}")
        self.assertEqual(neighbour["lladdr"], self.h1.ports["eth0"].mac)

    def test_layer_2_carries_tagged_frames(self):
        self.bridge_the_hosts()
        # A capture at h2 would not show the first tag, which its kernel takes off.
        leaving = self.enterContext(self.pe2.socket(socket.AF_PACKET, socket.SOCK_RAW))
        leaving.bind(("ce0", ETH_P_ALL))
        leaving.settimeout(TIMEOUT)
        macs = bytes.fromhex("020000aa0002 020000aa0001")
        for tags in ("", "8100a00a", "88a80014 8100000a"):
            for size in (46, HOST_MTU - 8):
                frame = macs + bytes.fromhex(tags + "88b5") + random.randbytes(size)
                inject(self.h1.ports["eth0"], frame)
                arrivals = (leaving.recv(1 << 16) for _ in range(50))
                self.assertEqual(next(seen for seen in arrivals if seen.startswith(macs)), frame)


class Tc(Cases, SizesTest):
    mode = "tc"


class Native(Cases, SizesTest):
    mode = "native"

    def test_xdp_at_the_edges(self):
        """Hosts that finish their own checksums let XDP encapsulate and decapsulate too."""
        for host, pe in ((self.h1, self.pe1), (self.h2, self.pe2)):
            self.change_offloads(host.ports["eth0"], "tx off gro on", "tx on gro off")
            pe.ctl("load ce0 mode native")
            self.addCleanup(pe.ctl, "load ce0")

        def check(event, *addresses):
            before = self.counters(self.pe1)
            self.assert_tcp_arrives(*addresses, size=100 * 9000)
            seen = self.counters(self.pe1) - before
            self.assertGreaterEqual(seen[event], 100 * len(addresses), seen)

        for mtu in (HOST_MTU, 8500):
            with self.subTest(mtu=mtu):
                self.set_mtu(mtu, self.h1.ports["eth0"])
                self.steer(THROUGH_SID)
                check("xdp-forwarded", *self.addresses)
                self.steer(INLINE)
                check("xdp-forwarded", self.ipv6)
                self.steer(LONG_PATH)
                check("handed-on", *self.addresses)
        # XDP could not see a VLAN tag that the driver has taken off.
        check("handed-on", *self.bridge_the_hosts())


class Generic(Cases, SizesTest):
    mode = "generic"
