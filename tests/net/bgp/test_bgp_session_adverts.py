"""What a BGP session advertises, byte for byte, and how that follows the configuration."""

import struct

from lab import speaker, wait_until
from lab.speaker import (
    FAMILIES,
    LINK_STATE,
    UPDATE,
    VPN4,
    VPN6,
    Update,
    packed,
    split_tlvs,
    tlv,
    vpn_next_hop,
)
from sessions import FAR4, FAR6, NEIGHBOR, OWN4, OWN6, OWN_ID, SessionTest

SOURCE, SERVICE = "fc00:1::1", "fc00:1:0:46::"
SID = f"sid add {SERVICE} action End.DT46 table 7 lblen 32 nflen 32"
RD = speaker.distinguisher(65000, 7)
IMPLICIT_NULL = 3
END_DT46 = 20
STRUCTURE = bytes([32, 16, 16, 64])
C_FLAG = 0x10
STATIC_CONFIGURATION = 5


def vpn(prefixes, target="65000:1", table=7, service=SERVICE):
    rd = f"65000:{table}"
    return f"vpn add table {table} rd {rd} export {target} service {service} prefixes {prefixes}"


def nlri(prefix):
    return speaker.vpn_nlri(RD, prefix, IMPLICIT_NULL)


def withdrawal(prefix):
    """RFC 8277, 2.4."""
    return Update(VPN4, b"", nlri(prefix)[:1] + b"\x80\0\0" + nlri(prefix)[4:], {})


class Adverts(SessionTest):
    def test_vpn_routes(self):
        peer = self.session(NEIGHBOR, f"set source {SOURCE}", SID, vpn("10.1.0.0/16,fd00:7::/48"))
        for family, prefix in ((VPN4, "10.1.0.0/16"), (VPN6, "fd00:7::/48")):
            peer.table(family)
            expected = speaker.update(
                speaker.reach(family, vpn_next_hop(SOURCE), nlri(prefix)),
                *speaker.well_known(),
                speaker.extended_communities(speaker.route_target(65000, 1)),
                speaker.service_sid(SERVICE, END_DT46, STRUCTURE[:3] + bytes(3)),
            )
            self.assertIn(expected[speaker.HEADER_BYTES :], peer.bodies(UPDATE))
        for family in FAMILIES:
            peer.table(family)
            self.assertEqual(peer.updates(family)[-1], Update(family, b"", b"", {}))

    def test_service_of_another_tenant_is_withheld(self):
        fixed = (f"{NEIGHBOR} families l3vpn", vpn("10.1.0.0/16"))
        wrong = SID.replace("table 7", "table 8")
        peer = self.session(*fixed, wrong)
        self.assertEqual(peer.table(VPN4), {})
        self.daemon.wait_for_log("decapsulates for another tenant")
        self.configure(*fixed, SID)
        wait_until(lambda: peer.updates(VPN4)[-1].nlri == nlri("10.1.0.0/16"), "the route")
        self.configure(*fixed, wrong)
        wait_until(lambda: peer.updates(VPN4)[-1] == withdrawal("10.1.0.0/16"), "the withdrawal")

    def test_link_state(self):
        peer = self.session(NEIGHBOR, f"set source {SOURCE}", SID, "locator add fc00:1::/48")
        table = peer.table(LINK_STATE)
        names = tlv("HH", 512, struct.pack("!I", 65000)), tlv("HH", 515, packed(OWN_ID))
        node = bytes([STATIC_CONFIGURATION]) + bytes(8) + tlv("HH", 256, *names)
        sid = tlv("HH", 6, node, tlv("HH", 518, packed(SERVICE)))
        locator = tlv("HH", 4, node, tlv("HH", 265, b"\x30", packed("fc00:1::")[:6]))
        self.assertCountEqual(table, [tlv("HH", 1, node), locator, sid])
        self.assertEqual({update.next_hop for update in table.values()}, {packed(OWN4)})
        self.assertEqual(
            split_tlvs("HH", table[sid].attributes[29]),
            [(1250, struct.pack("!HBB", END_DT46, C_FLAG, 0)), (1252, STRUCTURE)],
        )
        self.node.ctl(f"sid del {SERVICE}")
        gone = Update(LINK_STATE, b"", sid, {})
        wait_until(lambda: peer.updates(LINK_STATE)[-1] == gone, "the withdrawal")

    def test_an_external_neighbor_without_ipv6_next_hops(self):
        peer = self.session(
            f"neighbor add {FAR4} as 65001",
            f"set source {SOURCE}",
            SID,
            vpn("10.1.0.0/16,fd00:7::/48"),
            as_number=65001,
            capabilities=[],
        )
        (ipv4,), (ipv6,) = peer.table(VPN4).values(), peer.table(VPN6).values()
        self.assertEqual((ipv4.next_hop, ipv6.next_hop), (vpn_next_hop(OWN4), vpn_next_hop(SOURCE)))
        self.assertEqual(ipv4.attributes[2], struct.pack("!BBI", 2, 1, 65000))
        self.assertNotIn(5, ipv4.attributes)

    def test_over_ipv6_such_a_neighbor_gets_no_ipv4_routes(self):
        lines = (f"neighbor add {FAR6} as 65000", SID, vpn("10.1.0.0/16,fd00:7::/48"))
        peer = self.session(*lines, address=FAR6, capabilities=[])
        self.assertEqual(peer.table(VPN4), {})
        self.assertEqual([u.next_hop for u in peer.table(VPN6).values()], [vpn_next_hop(OWN6)])
        self.daemon.wait_for_log("gets no IPv4 VPN routes")

    def test_only_differences_are_sent(self):
        fixed = (f"{NEIGHBOR} families l3vpn", SID)
        peer = self.session(*fixed, f"set source {SOURCE}", vpn("10.1.0.0/16,10.2.0.0/16"))

        def sent_after(*lines):
            """A refresh of the other family marks the end of what the change caused."""
            before, markers = len(peer.updates(VPN4)), len(peer.updates(VPN6))
            self.configure(*fixed, *lines)
            peer.send(speaker.route_refresh(VPN6))
            peer.table(VPN6, markers + 1)
            return peer.updates(VPN4)[before:]

        peer.table(VPN6)
        source = f"set source {SOURCE}"
        self.assertEqual(sent_after(source, vpn("10.1.0.0/16,10.2.0.0/16"), "set hoplimit 9"), [])
        added, removed = sent_after(source, vpn("10.1.0.0/16,10.3.0.0/16"))
        self.assertEqual((added.nlri, removed), (nlri("10.3.0.0/16"), withdrawal("10.2.0.0/16")))
        changed, removed = sent_after(source, vpn("10.1.0.0/16", "65000:2"))
        self.assertEqual(changed.attributes[16], speaker.route_target(65000, 2))
        self.assertEqual(removed, withdrawal("10.3.0.0/16"))
        (moved,) = sent_after("set source fc00:1::2", vpn("10.1.0.0/16", "65000:2"))
        self.assertEqual(moved.next_hop, vpn_next_hop("fc00:1::2"))
        self.await_shown({"advertised": 1})

    def test_many_routes_and_a_refresh(self):
        prefixes = ",".join(f"10.0.{n}.0/24" for n in range(250))
        vpns = [vpn(prefixes, table=n, service=f"fc00:2::{n}") for n in range(1, 7)]
        peer = self.session(NEIGHBOR, SID, *vpns)
        self.assertEqual(len(peer.table(VPN4)), 1500)
        first = peer.updates(VPN4)
        peer.send(speaker.route_refresh((1, 1)), speaker.route_refresh(VPN4))
        peer.table(VPN4, markers=2)
        self.assertEqual(peer.updates(VPN4), first * 2)
        self.assertEqual(len(peer.updates(LINK_STATE)), 3)
        self.configure(NEIGHBOR, SID)
        self.await_shown({"advertised": 2, "state": "established"})
