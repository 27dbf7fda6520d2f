"""How what BGP says about SIDs decides the header. Each header is one of the white paper's."""

from frames import frame, ipv6, packed
from gobgp_base import EGRESS, SERVICE, SOURCE, TARGET, customer_packet
from lab import inject, wait_until
from replayed_base import (
    END_X,
    END_X_REPLACE,
    POLICY,
    ReplayedTest,
    binding_sid,
    link,
    link_withdrawal,
    node_sid,
    path_segment,
    policy,
    policy_withdrawal,
    preference,
    segment,
    segment_list,
    sid_encoding,
    vpn_route,
)

PURE = [f"8000:a:b:c:{csid}::" for csid in ("1:1", "2:1", "3:1", "4:1", "5:1", "6:2")]
PURE_PACKED = [PURE[0], "5:1:4:1:3:1:2:1", "::6:2"]
FIRST = [*PURE[:3], "8000:a:b:c:4:2::"]
PLAIN = [f"8000:a:b:d:{node}:1::" for node in (1, 2, 3)]
LAST = [f"8000:a:b:e:{csid}::" for csid in ("1:1", "2:1", "3:2")]
HYBRID_PACKED = [PURE[0], "::4:2:3:1:2:1", *PLAIN, LAST[0], "::3:2:2:1"]
END_REPLACE = 101
DROP_UPON_INVALID = 0x40


def pure_links():
    behaviors = [END_X_REPLACE] * 5 + [END_X]
    return [link(number, *pair) for number, pair in enumerate(zip(PURE, behaviors), 1)]


class SidEncoding(ReplayedTest):
    def test_the_pure_and_the_hybrid_network(self):
        self.peer.send(vpn_route(), policy(segment_list(PURE[0], sid_encoding(64, 32), *PURE[1:])))
        self.assert_steered(*PURE_PACKED, SERVICE)
        self.assertEqual(self.learned("policy")[0]["segs"], PURE)

        hybrid = segment_list(
            *(sid_encoding(64, 32), *FIRST),
            *(sid_encoding(0, 128), *PLAIN, LAST[0]),
            *(sid_encoding(64, 32), *LAST[1:]),
        )
        self.peer.send(policy(hybrid))
        self.assert_steered(*HYBRID_PACKED, SERVICE)

    def test_another_length_withdraws_the_route(self):
        self.peer.send(vpn_route(), policy(segment_list(*PLAIN)))
        self.assert_steered(*PLAIN, SERVICE)
        self.peer.send(policy(segment_list(PURE[0], sid_encoding(64, 16), *PURE[1:])))
        self.assert_steered(SERVICE)
        self.assertEqual(self.learned("policy"), [])
        self.daemon.wait_for_log("G-SIDs of 16 bits")


class LinkState(ReplayedTest):
    def test_a_policy_follows_the_sids(self):
        self.peer.send(vpn_route(), policy(segment_list(*PURE)))
        self.assert_steered(*PURE, SERVICE)
        self.peer.send(*pure_links())
        self.assert_steered(*PURE_PACKED, SERVICE)
        self.assertEqual(
            self.pe.ctl_json(f"remote show {PURE[1]}"),
            [
                {
                    "sid": f"{PURE[1]}/96",
                    "action": "End.X",
                    "flavors": ["replace-csid"],
                    "lblen": 64,
                    "nflen": 32,
                    "nodelen": 20,
                    "node": "0000.0000.0002",
                    "origin": "bgp-ls",
                }
            ],
        )
        self.peer.send(*map(link_withdrawal, range(1, 7)))
        self.assert_steered(*PURE, SERVICE)

    def test_a_configured_policy_follows_them_too(self):
        self.pe.ctl(f"policy add gold segs {PURE[0]},{PURE[5]}")
        self.pe.ctl(f"route add {TARGET} policy gold")
        self.peer.send(node_sid(1, PURE[0], END_REPLACE), link(6, PURE[5], END_X))
        self.assert_steered(PURE[0], "::6:2")

    def test_no_learned_sid_breaks_a_configured_policy(self):
        self.pe.ctl(f"policy add gold segs {PURE[0]},{PLAIN[0]}")
        self.pe.ctl(f"route add {TARGET} policy gold")
        self.peer.send(*pure_links())
        self.wait_for_learned("remote", 6)
        self.pe.apply(self.pe.ctl("dump").stdout)
        self.assert_steered(PURE[0], PLAIN[0])
        self.assertRegex(self.pe.ctl("status").stdout, f"policy gold .*learned.* {PURE[0]} has")

    def test_structures_that_cannot_be_used(self):
        short = link(1, PURE[0], END_X_REPLACE, bytes([64, 20, 12, 0]))
        self.peer.send(link(2, PURE[1], END_X, bytes([64, 16, 8, 40])), short)
        (whole,) = self.wait_for_learned("remote", 1)
        self.assertEqual((whole["sid"], whole["flavors"]), (f"{PURE[0]}/128", []))
        self.daemon.wait_for_log(f"neighbor .*{PURE[1]}.*C flag")


class Lists(ReplayedTest):
    def test_a_packed_list_is_told_by_its_first_sid(self):
        entries = [PURE[0], "5:1:4:1:3:1:2:1", PLAIN[0]]
        self.peer.send(*pure_links(), vpn_route(), policy(segment_list(*entries)))
        self.assert_steered(*entries, SERVICE)
        self.assertEqual(self.learned("policy")[0]["encoding"], "verbatim")

    def test_a_path_segment(self):
        psid = "fc00:9::f001"
        self.peer.send(vpn_route(), policy(segment_list(path_segment(psid), PLAIN[0])))
        header = bytes([41, 4, 4, 1, 1, 0x01, 0, 0]) + packed(SERVICE) + packed(psid)
        expected = ipv6(SOURCE, PLAIN[0], 43, header + customer_packet(TARGET, 63))
        self.assert_becomes(customer_packet(TARGET), expected)

    def test_an_invalid_candidate_is_passed_over(self):
        illegal = segment_list(segment(PURE[0], END_X_REPLACE), segment(PLAIN[0], END_X))
        self.peer.send(
            vpn_route(),
            policy(preference(200), illegal),
            policy(segment_list(PLAIN[1]), distinguisher=2),
        )
        self.assert_steered(PLAIN[1], SERVICE)
        best, other = self.learned("policy")
        self.assertEqual([best["up"], best["active"], other["active"]], [False, False, True])
        self.assertIn(f"{PURE[0]} has the replace-csid flavour", best["invalid"])
        self.daemon.wait_for_log(f"policy {POLICY} path 1.1 is invalid")

        self.peer.send(policy_withdrawal(2))
        self.assert_steered(SERVICE)

        self.peer.send(policy(binding_sid("fc00:1::b", DROP_UPON_INVALID), illegal))
        wait_until(lambda: self.learned("policy")[0].get("fallback") == "drop", "the I flag")
        with self.assert_drops(self.pe, {"no-path": 1}):
            inject(self.sender, frame(self.sender, self.ce0, customer_packet(TARGET)))

    def test_equal_preferences_tie_break(self):
        self.peer.send(*(policy(segment_list(PLAIN[i]), distinguisher=i) for i in (1, 2)))
        self.peer.send(vpn_route())
        self.wait_for_learned("route", 1)
        self.wait_for_learned("policy", 2)
        flows = self.send(*(customer_packet(TARGET, port=port) for port in range(1000, 1050)))
        self.assertEqual({packet.destination for packet in flows}, {PLAIN[2]})
        self.assertEqual(
            [(row["path"], row["endpoint"], row["active"]) for row in self.learned("policy")],
            [("1.1", EGRESS, False), ("2.1", EGRESS, True)],
        )

    def test_a_policy_that_names_no_headend_is_malformed(self):
        self.peer.send(policy(segment_list(*PLAIN), communities=()), vpn_route())
        self.daemon.wait_for_log(f"policy {POLICY} is treated as withdrawn: .*NO_ADVERTISE")
        self.assert_steered(SERVICE)
