"""What is learned beside what is configured, and how long it lasts."""

import signal
import time

from frames import frame
from gobgp_base import NODE, PEERING, PREFIX, SERVICE, TARGET, customer_packet
from lab import inject, wait_until
from lossless_base import NEXT_LAYOUT, kill_at, steps_of
from replayed_base import (
    END_OF_RIB,
    END_X_REPLACE,
    POLICY,
    ReplayedTest,
    binding_sid,
    link,
    policy,
    policy_withdrawal,
    segment_list,
    vpn_route,
)

FIRST, SECOND, OTHER = "fc00:a::1", "fc00:a::2", "fc00:b::1"
BINDING, REMOTE = "fc00:1::b", "8000:a:b:c:2:1::"
SPARE = "2001:db8:200::/48"
KINDS = ("remote", "sid", "policy", "route")
THE_POLICY = policy(binding_sid(BINDING), segment_list(FIRST, SECOND))
EVERYTHING = (link(2, REMOTE, END_X_REPLACE), THE_POLICY, vpn_route())


class LearnedTest(ReplayedTest):
    def setUp(self):
        super().setUp()
        self.peer.send(*EVERYTHING)
        self.assert_steered(FIRST, SECOND, SERVICE)

    def counts(self):
        return [len(self.learned(kind)) for kind in KINDS]

    def assert_steered_now(self):
        (packet,) = self.send(customer_packet(TARGET))
        self.assertEqual((packet.destination, packet.segments_left), (FIRST, 2))


class BesideTheConfiguration(LearnedTest):
    def test_it_is_shown_but_not_dumped(self):
        self.assertEqual(
            [self.learned(kind)[0]["origin"] for kind in KINDS],
            ["bgp-ls", "bgp-sr-policy", "bgp-sr-policy", "bgp-l3vpn"],
        )
        self.assertEqual(
            self.pe.ctl("route show").stdout,
            f"{PREFIX} policy {POLICY} service {SERVICE} origin bgp-l3vpn\n",
        )
        for command in ("dump", "-j dump"):
            self.assertNotRegex(self.pe.ctl(command).stdout, f"{REMOTE}|{BINDING}|{FIRST}|{PREFIX}")
        self.assertEqual(self.daemon.log().count("configuration: in force"), 1)

    def test_no_command_removes_it(self):
        self.daemon.stop()
        self.addCleanup(self.start)
        packets = self.learned("policy")[0]["packets"]
        self.pe.apply(self.configuration)
        for kind in KINDS:
            self.pe.ctl(f"{kind} flush")
        self.pe.ctl("route flush table main")
        for key in (f"remote {REMOTE}", f"sid {BINDING}", f"policy {POLICY}", f"route {PREFIX}"):
            refusal = self.pe.ctl(key.replace(" ", " del "), check=False)
            self.assertEqual(refusal.returncode, 1)
            self.assertIn("is learned from bgp-", refusal.stderr)
        self.assertEqual(self.counts(), [1, 1, 1, 1])
        self.assert_steered_now()
        self.assertEqual(self.learned("policy")[0]["packets"], packets + 1)

    def test_it_yields_and_returns(self):
        self.pe.ctl(f"route add {PREFIX} service {OTHER}")
        self.peer.send(vpn_route(color=0), vpn_route(SPARE))
        wait_until(lambda: len(self.pe.ctl_json("route show")) == 2, "the update to be taken in")
        self.assert_steered(OTHER)
        self.peer.send(vpn_route())
        self.pe.ctl(f"route del {PREFIX}")
        self.assert_steered(FIRST, SECOND, SERVICE)

        self.pe.apply(f"{self.configuration}\npolicy add {POLICY} segs {OTHER}")
        self.assert_steered(OTHER, SERVICE)
        self.assertEqual(self.learned("policy"), [])
        self.pe.ctl(f"policy del {POLICY}")
        self.assert_steered(FIRST, SECOND, SERVICE)

    def test_a_learned_route_does_not_hold_a_configured_policy(self):
        self.pe.ctl(f"policy add gold segs {OTHER} color 100")
        self.assert_steered(OTHER, SERVICE)
        self.pe.ctl("policy del gold")
        self.assert_steered(FIRST, SECOND, SERVICE)

    def test_a_configured_route_may_name_a_learned_policy(self):
        self.pe.ctl(f"route add {TARGET} policy {POLICY}")
        self.assert_steered(FIRST, SECOND)
        self.pe.ctl("-c apply -", stdin=self.pe.ctl("dump").stdout)
        self.peer.send(policy_withdrawal())
        self.wait_for_learned("policy", 0)
        with self.assert_drops(self.pe, {"no-path": 1}):
            inject(self.sender, frame(self.sender, self.ce0, customer_packet(TARGET)))
        self.peer.send(THE_POLICY)
        self.wait_for_learned("policy", 1)
        self.assert_steered(FIRST, SECOND)

    def test_a_changed_vpn_imports_what_was_heard_before(self):
        self.pe.ctl("vpn add table 7 import 65000:10")
        self.pe.ctl("vpn del table main")
        wait_until(lambda: [row.get("table") for row in self.learned("route")] == [7], "table 7")
        self.assert_not_steered()


class Staleness(LearnedTest):
    def test_a_new_session_sweeps_at_end_of_rib(self):
        self.peer.send(vpn_route(SPARE))
        self.wait_for_learned("route", 2)
        self.peer.close()
        self.connect()
        self.assert_steered_now()
        self.peer.send(*EVERYTHING, END_OF_RIB)
        self.assertEqual([row["prefix"] for row in self.wait_for_learned("route", 1)], [PREFIX])
        self.assertEqual(self.counts(), [1, 1, 1, 1])

    def test_a_restart_keeps_the_path_while_routes_come_first(self):
        self.daemon.stop(signal.SIGKILL)
        self.assert_steered_now()
        self.start()
        self.connect()
        self.peer.send(vpn_route(), vpn_route(SPARE))
        self.assertEqual({row["policy"] for row in self.wait_for_learned("route", 2)}, {POLICY})
        self.assert_steered_now()
        self.peer.send(THE_POLICY, END_OF_RIB)
        self.wait_for_learned("remote", 0)
        self.assertEqual(self.counts(), [0, 1, 1, 2])
        self.assert_steered_now()

    def test_a_restart_counts_as_swept_only_what_did_not_come_again(self):
        self.daemon.stop()
        self.start()
        self.connect()
        self.peer.send(THE_POLICY, vpn_route(), END_OF_RIB)
        self.daemon.wait_for_log("objects of the last run swept: 1$")
        self.assertEqual(self.counts(), [0, 1, 1, 1])

    def test_a_restart_undoes_a_change_that_was_cut_short(self):
        """A command stands in for `run`, which writes in the same way."""
        add = f"route add {TARGET} service {OTHER}"
        self.daemon.stop()
        steps = steps_of(self.pe, add)
        self.pe.ctl(f"route del {TARGET}")
        for step in steps:
            kill_at(self.pe, step, add)
            (packet,) = self.send(customer_packet(TARGET))
            if packet.destination == OTHER:
                break
            self.pe.ctl("route flush")
        shown = self.pe.ctl_json("route show")
        self.start()
        self.assertEqual((packet.destination, len(shown)), (OTHER, 1))
        self.assert_steered(FIRST, SECOND, SERVICE)
        self.connect()


class StaleTime(LearnedTest):
    configuration = f"{NODE}{PEERING}set stale-time 1\n"

    def assert_swept_no_sooner(self, since):
        self.assert_not_steered()
        self.assertGreaterEqual(time.monotonic() - since, 1)
        self.assertEqual(self.counts(), [0, 0, 0, 0])

    def test_after_a_lost_connection(self):
        self.listener.close()
        since = time.monotonic()
        self.peer.close()
        self.assert_swept_no_sooner(since)

    def test_after_a_restart(self):
        self.listener.close()
        self.daemon.stop()
        since = time.monotonic()
        self.start()
        self.assert_swept_no_sooner(since)


class Migration(LearnedTest):
    def test_it_moves_to_another_layout(self):
        self.daemon.stop()
        shown = [self.pe.ctl(f"{kind} show").stdout for kind in KINDS]
        self.binary = NEXT_LAYOUT
        self.ctl("upgrade")
        self.addCleanup(self.ctl, "unload")
        self.assertEqual([self.ctl(f"{kind} show") for kind in KINDS], shown)
        self.assert_steered_now()

    def forget(self):
        self.daemon.stop()
