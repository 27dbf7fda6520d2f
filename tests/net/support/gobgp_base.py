"""A headend with a link to GoBGP, and what it puts on the wire for a customer's packet."""

import struct
from contextlib import suppress
from socket import IPPROTO_IPIP, IPPROTO_IPV6, IPPROTO_UDP

from frames import frame, ipv6, packed, srh
from lab import Daemon, LabError, inject, wait_until
from lab.gobgp import GoBgp
from lab.gobgp_routes import Candidate, Segment, SegmentList, VpnRoute
from lossless_base import CUSTOMER, TARGET, OneNodeTest

AS_NUMBER, ROUTER_ID, REFLECTOR_ID = 65000, "10.0.0.1", "10.0.0.100"
# The ends of the link to GoBGP.
HEADEND, REFLECTOR = "fd00:1::1", "fd00:1::2"
SOURCE, EGRESS, SERVICE = "fc00:1::", "fc00:7::", "fc00:7::100"
COLOR, ROUTE_TARGET = 100, "65000:10"
CUSTOMER4, TARGET4 = "192.0.2.1", "198.51.100.1"
PREFIX, PREFIX4 = "2001:db8:100::/48", "198.51.100.0/24"
ETHERTYPES = {4: b"\x08\x00", 6: b"\x86\xdd"}

NODE = f"""
    load ce0 core0
    set source {SOURCE}
    set router-id {ROUTER_ID}
    sid add fc00:1::100 action End.DT46
    vpn add table 254 rd 65000:1 import {ROUTE_TARGET} export 65000:11 service fc00:1::100
"""
PEERING = f"set as {AS_NUMBER}\nneighbor add {REFLECTOR} as {AS_NUMBER}\n"


def whole(*sids, weight=1):
    """A list whose segments have no structure."""
    return SegmentList([Segment(sid) for sid in sids], weight)


def candidate(*lists, color=COLOR, headend=ROUTER_ID, **more):
    return Candidate(color, EGRESS, lists, headend, **more)


def vpn_route(prefix=PREFIX, service=SERVICE, targets=(ROUTE_TARGET,), next_hop=EGRESS, **more):
    return VpnRoute(prefix, next_hop, service, targets, **more)


def customer_packet(target, hop_limit=64, port=9):
    """UDP without a checksum, which no router reads."""
    datagram = struct.pack("!HHHH", port, 9, 12, 0) + b"data"
    if ":" in target:
        return ipv6(CUSTOMER, target, IPPROTO_UDP, datagram, hop_limit)
    head = struct.pack("!BxH4xBB", 0x45, 20 + len(datagram), hop_limit, IPPROTO_UDP)
    addresses = packed(CUSTOMER4) + packed(target)
    checksum = 0xFFFF - int.from_bytes(head + addresses, "big") % 0xFFFF
    return head + struct.pack("!H", checksum) + addresses + datagram


def tunnel(inner, first, *rest):
    """H.Encaps.Red (RFC 8986, 5.2), with a flow label of zero."""
    protocol = IPPROTO_IPV6 if inner[0] >> 4 == 6 else IPPROTO_IPIP
    if not rest:
        return ipv6(SOURCE, first, protocol, inner)
    return ipv6(SOURCE, first, 43, srh(protocol, rest, len(rest)) + inner)


def without_flow_label(packet):
    data = packet.data
    return data[:1] + bytes([data[1] & 0xF0, 0, 0]) + data[4:] if packet.inner else data


class HeadendTest(OneNodeTest):
    """The kernel sends whatever is not steered to the far end too."""

    @classmethod
    def build(cls):
        super().build()
        cls.host = cls.lab.host("reflector")
        cls.lab.link(cls.pe, "bgp0", cls.host, "eth0", ["fd00:1::/64"])
        cls.pe.ip("route add 0.0.0.0/0 via inet6 fd00::2 dev core0")

    def setUp(self):
        super().setUp()
        self.wire = self.capture(self.far)

    def send(self, *packets, link=None):
        """What leaves the headend for them."""
        sender, receiver = link or (self.sender, self.ce0)
        self.wire.clear()
        macs = frame(sender, receiver, b"")[:12]
        inject(sender, *(macs + ETHERTYPES[packet[0] >> 4] + packet for packet in packets))
        return self.wire.wait(lambda packet: packet.data.endswith(b"data"), len(packets))

    def assert_becomes(self, packet, expected, link=None):
        """Sends the packet until the headend has learned to do that. None may be lost."""
        seen = []

        def matches():
            seen[:] = map(without_flow_label, self.send(packet, link=link))
            return seen == [expected]

        with suppress(LabError):
            wait_until(matches, "the expected packet")
        self.assertEqual([data.hex(" ", -8) for data in seen], [expected.hex(" ", -8)])

    def assert_steered(self, *entries, target=TARGET, link=None):
        """The entries are the destination address and then the SRH's, in travel order."""
        expected = tunnel(customer_packet(target, 63), *entries)
        self.assert_becomes(customer_packet(target), expected, link)

    def assert_not_steered(self, target=TARGET, link=None):
        self.assert_becomes(customer_packet(target), customer_packet(target, 63), link)

    def destinations_until(self, is_last):
        """Where packets are sent, up to the first destination that the function accepts."""
        seen = []

        def has_ended():
            seen.extend(packet.destination for packet in self.send(customer_packet(TARGET)))
            return is_last(seen[-1])

        wait_until(has_ended, "packets to take another path")
        return set(seen)

    def learned(self, kind):
        return [row for row in self.pe.ctl_json(f"{kind} show") if "origin" in row]

    def wait_for_learned(self, kind, count):
        wait_until(lambda: len(self.learned(kind)) == count, f"{count} learned {kind} lines")
        return self.learned(kind)


class ControllerTest(HeadendTest):
    """One session with GoBGP serves all cases. What a case announces is withdrawn at its end."""

    configuration = NODE

    @classmethod
    def build(cls):
        super().build()
        cls.gobgp = cls.enterClassContext(GoBgp(cls.host, AS_NUMBER, REFLECTOR_ID))
        cls.gobgp.add_neighbor(HEADEND)
        cls.pe.apply(cls.configuration + PEERING)
        cls.daemon = cls.enterClassContext(Daemon(cls.pe))
        cls.gobgp.wait_for_session(HEADEND)

    def setUp(self):
        super().setUp()
        self.announced = []
        self.addCleanup(self.withdraw_all)

    def announce(self, *routes):
        self.gobgp.announce(*routes)
        self.announced += routes

    def withdraw_all(self):
        self.gobgp.withdraw(*self.announced)
        for kind in ("route", "policy", "sid"):
            self.wait_for_learned(kind, 0)
        self.assertEqual(self.gobgp.log().count("Peer Up"), 1, self.daemon.log())
