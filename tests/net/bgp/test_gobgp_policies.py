"""SR Policies from GoBGP, as the packets of a VPN route with their colour show them."""

from collections import Counter
from socket import IPPROTO_NONE, IPPROTO_ROUTING

from frames import ipv6, srh
from gobgp_base import COLOR, EGRESS, PEERING, REFLECTOR_ID, SERVICE, ControllerTest
from gobgp_base import candidate, customer_packet, tunnel, vpn_route, whole
from lab.gobgp_routes import END, END_COC, END_X, END_X_COC, Segment, SegmentList
from lossless_base import CUSTOMER, TARGET

A, B, C = "fc00:a::1", "fc00:b::1", "fc00:c::1"
END_NEXT_CSID = 43
BITS_32, BITS_16, NEXT_BITS = (64, 20, 12, 32), (64, 12, 4, 48), (32, 16, 0, 80)
BINDING_SID = "fc00:1::b1"


def described(structure, *pairs):
    return SegmentList([Segment(sid, behavior, structure) for sid, behavior in pairs])


class Policies(ControllerTest):
    def setUp(self):
        super().setUp()
        self.announce(vpn_route(color=COLOR))

    def test_behaviour_and_structure_decide_the_compression(self):
        first, second, third = (f"fc00:a:b:c:{node}:1::" for node in (1, 2, 3))
        short = [f"fc00:a:b:c:{node}1::" for node in (1, 2, 3)]
        for name, segments, entries in (
            (
                "32 bits",
                described(BITS_32, (first, END_X_COC), (second, END_COC), (third, END_X)),
                [first, "::3:1:2:1"],
            ),
            (
                "no flavour",
                described(BITS_32, (first, END_X), (second, END), (third, END_X)),
                [first, second, third],
            ),
            (
                "16 bits",
                described(BITS_16, *zip(short, (END_COC, END_COC, END))),
                [short[0], "::31:21"],
            ),
            (
                "NEXT-CSID",
                described(NEXT_BITS, *((f"fc00:0:{node}::", END_NEXT_CSID) for node in (1, 2, 3))),
                ["fc00:0:1:2:3::"],
            ),
        ):
            with self.subTest(name):
                self.announce(candidate(segments))
                self.assert_steered(*entries, SERVICE)

    def test_a_list_that_the_controller_packed_goes_out_unchanged(self):
        for name, segments in (
            ("undescribed", [Segment("fc00:a:b:c:1:1::"), Segment("::3:1:2:1")]),
            ("REPLACE-CSID", [Segment("fc00:a:b:c:4:1::", END_COC, BITS_32), Segment("::6:1:5:1")]),
            ("NEXT-CSID", [Segment("fc00:0:1:2:3::", END_NEXT_CSID, NEXT_BITS), Segment(A)]),
        ):
            with self.subTest(name):
                self.announce(candidate(SegmentList(segments)))
                self.assert_steered(*(segment.sid for segment in segments), SERVICE)

    def test_the_best_candidate_is_active_until_it_is_withdrawn(self):
        """Preference decides, and then the higher distinguisher (RFC 9256, 2.9)."""
        ranked = {
            A: candidate(whole(A), distinguisher=1, preference=200),
            B: candidate(whole(B), distinguisher=3),
            C: candidate(whole(C), distinguisher=2),
        }
        self.announce(*ranked.values())
        rows = self.wait_for_learned("policy", 3)
        self.assertEqual(
            {(row["name"], row["origin"], row["originator"]) for row in rows},
            {(f"bgp-{COLOR}-{EGRESS}", "bgp-sr-policy", f"65000:{REFLECTOR_ID}")},
        )
        self.assertEqual(
            {row["path"]: (row["preference"], row["segs"], row["active"]) for row in rows},
            {"1.1": (200, [A], True), "3.1": (100, [B], False), "2.1": (100, [C], False)},
        )
        for sid, path in ranked.items():
            self.assert_steered(sid, SERVICE)
            self.gobgp.withdraw(path)
        self.assert_steered(SERVICE)
        self.wait_for_learned("policy", 0)

    def test_lists_share_flows_by_weight(self):
        self.announce(candidate(whole(A, weight=3), whole(B, weight=1)))
        self.wait_for_learned("policy", 2)
        self.destinations_until(lambda sid: sid in (A, B))
        packets = self.send(*(customer_packet(TARGET, port=port) for port in range(1000, 1400)))
        shares = Counter(packet.destination for packet in packets)
        self.assertEqual(set(shares), {A, B})
        # Chance moves it by 9.
        self.assertAlmostEqual(shares[A], 300, delta=50)

    def test_a_binding_sid_forwards_into_the_policy(self):
        def bound(destination, left, hop_limit):
            header = srh(IPPROTO_NONE, [BINDING_SID, C], left)
            return ipv6(CUSTOMER, destination, IPPROTO_ROUTING, header + b"data", hop_limit)

        arriving = bound(BINDING_SID, 1, 64)
        for sub_tlv in ("binding_sid", "srv6_binding_sid"):
            with self.subTest(sub_tlv):
                path = candidate(whole(A, B), **{sub_tlv: BINDING_SID})
                self.announce(path)
                self.assert_becomes(arriving, tunnel(bound(C, 0, 63), A, B))
                self.gobgp.withdraw(path)
                self.assert_becomes(arriving, bound(BINDING_SID, 1, 63))

    def test_only_a_policy_for_this_headend_is_used(self):
        self.announce(candidate(whole(A), headend="10.0.0.2", preference=200, distinguisher=2))
        self.announce(candidate(whole(B), headend=None))
        self.assert_steered(B, SERVICE)
        self.assertEqual([row["segs"] for row in self.learned("policy")], [[B]])

    def test_a_configured_policy_comes_first(self):
        self.announce(candidate(whole(A)))
        self.assert_steered(A, SERVICE)
        self.pe.ctl(f"policy add gold segs {B} color {COLOR} endpoint {EGRESS}")
        self.assert_steered(B, SERVICE)
        self.pe.apply(self.configuration + PEERING)
        self.assert_steered(A, SERVICE)
