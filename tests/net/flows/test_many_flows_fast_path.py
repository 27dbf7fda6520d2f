"""Many flows take the fast path, as the event `slow-path` shows."""

import time

from base import SharedLabTest
from demo.many_flows import FLOWS as DEMO_FLOWS
from demo.many_flows import carry_many_flows, tally_of
from demo.networks import HYBRID, PURE, Network
from many_flows import TENANTS, traffic
from many_flows_base import CPUS, NEXT_HOPS, TENANT_HOSTS, ManyFlowsTest, pinned

# Each destination may be checked again once in each tick, by the slow path.
TICK_SECONDS = 0.08
# However slow the machine is, half of 10,000 packets to 1,000 hosts must be fast.
MOST_TICKS = 4
SLOW_SHARE = 0.1
MOST_PASSES = 20


def most_slow(forwarded, destinations, seconds):
    return SLOW_SHARE * forwarded + destinations * min(seconds // TICK_SECONDS + 2, MOST_TICKS)


class OneNextHop:
    def excess(self, frames, destinations):
        """How many more packets of one pass take the slow path than may."""
        before, started = tally_of(self.router), time.monotonic()
        self.inject(frames)
        seconds = time.monotonic() - started
        self.await_arrivals(len(frames), [])
        tally = tally_of(self.router) - before
        self.assertEqual(tally.forwarded, len(frames))
        return tally.forwarded - tally.fast - most_slow(tally.forwarded, destinations, seconds)

    def check(self, sent, destinations=1):
        """The first passes fill the caches, and wait for their turn to be surveyed."""
        for kind, frames in sent.by_kind(sent.frames).items():
            with self.subTest(kind=kind), pinned(CPUS[-1]):
                excesses = []
                while not excesses or excesses[-1] > 0:
                    self.assertLess(len(excesses), MOST_PASSES, excesses)
                    excesses.append(self.excess(frames, destinations))

    def test_one_next_hop(self):
        self.set_routes({0: 1})
        self.check(traffic())


class Cases(OneNextHop):
    def test_two_next_hops(self):
        self.set_routes({0: 1, 1: 1})
        self.check(traffic())

    def test_sixteen_next_hops(self):
        self.set_routes(dict.fromkeys(NEXT_HOPS, 1))
        self.check(traffic())

    def test_a_thousand_tenant_hosts(self):
        self.add_tenant_hosts()
        self.check(traffic(hosts=TENANT_HOSTS, kinds=TENANTS), TENANT_HOSTS)


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"


class Peer(OneNextHop, ManyFlowsTest):
    mode = "peer"


class Networks:
    """For each of the white paper's networks, with the demo's traffic."""

    @classmethod
    def build(cls):
        cls.network = Network(cls.lab, cls.design)

    def check(self, mode):
        self.network.set_core_mode(mode)
        with pinned(CPUS[-1]):
            carry_many_flows(self.network)
            started = time.monotonic()
            tallies = carry_many_flows(self.network)
            seconds = time.monotonic() - started
        # In two directions and two families, one after the other.
        forwarded = 4 * DEMO_FLOWS
        for router, tally in tallies.items():
            with self.subTest(router=router):
                self.assertEqual(tally.forwarded, forwarded)
                self.assertLess(forwarded - tally.fast, most_slow(forwarded, 4, seconds))

    def test_auto(self):
        self.check("auto")

    def test_native(self):
        self.check("native")


class Pure(Networks, SharedLabTest):
    design = PURE


class Hybrid(Networks, SharedLabTest):
    design = HYBRID
