"""IPv4 without DF is fragmented wherever it does not fit, and inner fragments get through."""

import socket

from lab import ping, wait_until
from sizes_base import ENCAP_BYTES, INLINE, SizesTest

NARROW = 1280
ROUTER_ALERT = bytes([0x94, 4, 0, 0])  # copied into every fragment
RECORD_ROUTE = bytes([7, 7, 4, 0, 0, 0, 0])  # only in the first
NOP = b"\x01"
OPTIONS = RECORD_ROUTE + NOP + ROUTER_ALERT


def fragment_offset(packet):
    return int.from_bytes(packet.data[6:8], "big") & 0x1FFF


class Cases:
    def setUp(self):
        super().setUp()
        for node in (self.h1, self.h2, self.pe1):
            node.sysctl({"net.ipv4.ip_no_pmtu_disc": 1})

    def check_everywhere(self, send):
        """Runs `send(source)` with the narrow link at the headend, then after decapsulation."""
        self.check_fragments(send, 1500 - ENCAP_BYTES)
        self.set_mtu(NARROW, self.pe2.ports["ce0"])
        self.check_fragments(send, NARROW)
        self.assert_no_drops()

    def check_fragments(self, send, mtu):
        capture = self.capture(self.h2.ports["eth0"])
        for source in (self.h1, self.pe1):
            with self.subTest(source=source, mtu=mtu):
                capture.clear()
                send(source)
                packets = capture.packets(lambda packet: packet.destination == self.ipv4)
                largest = max(len(packet.data) for packet in packets)
                self.assertIn(largest, range(mtu - 7, mtu + 1))

    def check_datagrams(self, *sizes):
        self.check_everywhere(
            lambda source: self.assert_datagrams_arrive(*self.udp_pair(self.ipv4, source), *sizes)
        )

    def test_ping(self):
        # The replies must fit the narrow link too.
        route = "192.0.2.0/25 via 198.51.100.2 mtu 576"
        self.change(self.h2, f"route add {route}", f"route del {route}")
        self.check_everywhere(lambda source: self.assertTrue(ping(source, self.ipv4, size=1472)))

    def test_udp_with_an_offloaded_checksum(self):
        self.check_datagrams(1472, 1471)

    def test_a_datagram_that_is_already_fragmented(self):
        self.check_datagrams(20_000)

    def test_tcp_with_segmentation_offload(self):
        self.check_everywhere(
            lambda source: self.assert_tcp_arrives(self.ipv4, source=source, size=200_000)
        )

    def test_udp_with_segmentation_offload(self):
        self.check_fragments(
            lambda source: self.assert_segments_arrive(self.ipv4, 1472, 4, source),
            1500 - ENCAP_BYTES,
        )

    def test_ip_options(self):
        capture = self.capture(self.h2.ports["eth0"])

        def send(source):
            sender, receiver = self.udp_pair(self.ipv4, source)
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, OPTIONS)
            capture.clear()
            self.assert_datagrams_arrive(sender, receiver, 1460)
            first, *rest = sorted(
                capture.packets(lambda packet: packet.destination == self.ipv4), key=fragment_offset
            )
            self.assertEqual(first.data[20:22], RECORD_ROUTE[:2])
            self.assertEqual(first.data[28:32], ROUTER_ALERT)
            self.assertEqual({packet.data[20:32] for packet in rest}, {NOP * 8 + ROUTER_ALERT})

        self.check_everywhere(send)

    def test_narrow_link_in_the_core(self):
        """The first datagram is lost, and teaches the headend."""
        self.set_mtu(1300, self.p.ports["east"])
        sender, receiver = self.udp_pair(self.ipv4)
        self.assert_datagrams_arrive(sender, receiver, 100)
        before = self.counters(self.pe1)
        sender.send(bytes(1400))
        wait_until(lambda: "path-mtu-learned" in self.counters(self.pe1) - before, "the error")
        self.assert_datagrams_arrive(sender, receiver, 1400, 5000)

    def test_inner_fragments(self):
        self.set_mtu(1400, self.h1.ports["eth0"])
        before = self.counters(self.pe1)
        for address in self.addresses:
            self.assert_datagrams_arrive(*self.udp_pair(address), 1400, 1377, 1353, 20_000)
        self.steer(INLINE)
        self.assert_datagrams_arrive(*self.udp_pair(self.ipv6), 1400, 1353, 20_000)
        self.assertNotIn("fragmented", self.counters(self.pe1) - before)


class Tc(Cases, SizesTest):
    mode = "tc"


class Native(Cases, SizesTest):
    mode = "native"
