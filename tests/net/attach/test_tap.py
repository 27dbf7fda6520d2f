"""Taps, which like a NIC run XDP but take no frame of several buffers."""

import fcntl
import os
import select
import struct
from ipaddress import ip_address

from base import NetTest
from lab import inject, parse_frame

TUNSETIFF = 0x400454CA
IFF_TAP, IFF_NO_PI, IFF_VNET_HDR = 0x0002, 0x1000, 0x4000
VIRTIO_NET_HDR_F_NEEDS_CSUM = 1
ROUTER_MAC, FAR_MAC = "02:00:00:00:01:01", "02:00:00:00:01:02"
ADDRESSES = ip_address("2001:db8:1::1").packed + ip_address("2001:db8:2::1").packed
UDP, IPV6, ROUTING = 17, 41, 43


def ip6(protocol, addresses, payload):
    return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload


def checksum_over(datagram):
    """The ones' complement sum of RFC 8200, 8.1."""
    data = ADDRESSES + struct.pack("!II", 12, UDP) + datagram
    return int.from_bytes(data, "big") % 0xFFFF or 0xFFFF


class TapTest(NetTest):
    def open_tap(self, node, name, flags=0):
        with node.entered():
            tap = self.enterContext(open("/dev/net/tun", "r+b", buffering=0))
        fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TAP | IFF_NO_PI | flags))
        node.ip(f"link set {name} address {ROUTER_MAC} up")
        return tap.fileno()

    def read(self, tap, protocol):
        while select.select([tap], [], [], 10)[0]:
            packet = parse_frame(os.read(tap, 10_000))
            if packet and packet.protocol == protocol:
                return packet
        self.fail("the packet was lost")

    def test_auto_finishes_a_guests_checksums(self):
        node = self.lab.router("pe")
        guest, wire = self.open_tap(node, "guest0", IFF_VNET_HDR), self.open_tap(node, "core0")
        node.ip(
            f"neighbour add fe80::2 lladdr {FAR_MAC} dev core0",
            "route add fc00:2::/32 via fe80::2 dev core0",
        )
        node.apply(
            "load guest0\nload core0 mode native\nset source fc00:1::1\n"
            "route add 2001:db8:2::/64 service fc00:2::6\n"
        )
        offload = struct.pack("=BBHHHH", VIRTIO_NET_HDR_F_NEEDS_CSUM, 0, 0, 0, 14 + 40, 6)
        ethernet = bytes.fromhex(f"{ROUTER_MAC}{FAR_MAC}86dd".replace(":", ""))
        for number in range(20):
            datagram = struct.pack("!HHHHI", 5000, 9, 12, checksum_over(b""), number)
            os.write(guest, offload + ethernet + ip6(UDP, ADDRESSES, datagram))
            self.assertEqual(checksum_over(self.read(wire, IPV6).inner.payload), 0xFFFF, number)

    def test_a_frame_of_several_buffers_goes_by_tc(self):
        """It needs two buffers as it arrives, though what is left of it would fit one."""
        node = self.lab.router("pe")
        far, near = self.lab.link(self.lab.host("far"), "eth0", node, "core0", mtu=9000)
        wire = self.open_tap(node, "ce0")
        node.ip(
            "link set ce0 mtu 2500",
            f"neighbour add fe80::2 lladdr {FAR_MAC} dev ce0",
            "route add 2001:db8:2::/64 via fe80::2 dev ce0",
        )
        node.apply("load core0 ce0 mode native\nsid add fc00:1::6 action End.DT6\n")
        source, sid = ip_address("fc00:2::1").packed, ip_address("fc00:1::6").packed
        ethernet = bytes.fromhex(f"{near.mac}{far.mac}86dd".replace(":", ""))
        for entries, by_xdp in ((1, True), (120, False)):
            header = bytes([IPV6, 2 * entries, 4, 0, entries - 1, 0, 0, 0]) + sid * entries
            earlier = node.ctl_json("stats")["events"]["xdp-forwarded"]
            for _ in range(20):
                data = os.urandom(2400)
                inject(far, ethernet + ip6(ROUTING, source + sid, header + ip6(UDP, ADDRESSES, data)))
                self.assertEqual(self.read(wire, UDP).payload, data)
            self.assertEqual(node.ctl_json("stats")["events"]["xdp-forwarded"] > earlier, by_xdp)
