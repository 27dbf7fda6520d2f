"""Over a multipath route, each of many flows keeps one next hop, and the weights hold."""

import random
from collections import defaultdict

from many_flows import DT4, DT6, FLOWS, HEADENDS, KINDS, SOURCES, TENANT4, TENANT6, TRANSIT
from many_flows import Traffic, flows, number_of, traffic
from many_flows_base import CPUS, NEXT_HOPS, ManyFlowsTest, pinned, route, via

THREE = {0: 1, 1: 2, 2: 5}
SIXTEEN = dict.fromkeys(NEXT_HOPS, 1)
SOME_FLOWS = 2000
DESTINATIONS = 600


def backwards(frames):
    return frames[::-1]


def shuffled(frames):
    return random.Random(0).sample(frames, len(frames))


def hops_by(key, flow_list, hops):
    used = defaultdict(set)
    for flow, hop in zip(flow_list, hops, strict=True):
        used[key(flow)].add(hop)
    return used


class EveryMode:
    def test_flows_stay_in_any_order_on_any_cpu_and_across_expiry(self):
        self.set_routes(THREE)
        with pinned(CPUS[0]):
            first = self.send(traffic())
        self.assert_shares(first, THREE)
        for cpu, order in ((CPUS[-1], backwards), (CPUS[0], shuffled)):
            self.let_caches_expire()
            with pinned(cpu):
                self.assert_hops(self.send(traffic(), order), first)


class WithOrWithoutBtf(EveryMode):
    def test_one_heavy_flow_and_then_many(self):
        members = {0: 9, 1: 1}
        self.set_routes(members)
        with pinned(CPUS[0]):
            heavy = self.send(Traffic(flows()[:1] * 1000))
            many = self.send(traffic())
        self.assert_hops(heavy, {kind: hops[:1] * 1000 for kind, hops in many.items()})
        self.assert_shares(many, members)

    def assert_hashes_only(self, key, sent):
        """Flows with one key share a next hop, and the keys spread."""
        self.set_routes(THREE)
        for kind, hops in self.send(sent).items():
            used = hops_by(key, sent.flows, hops)
            self.assertEqual({len(of_key) for of_key in used.values()}, {1}, kind)
            self.assertCountEqual(set(hops), THREE, kind)

    def test_ipv4_policy_0_hashes_only_addresses(self):
        self.set_hash_policy(ipv4=0)
        kinds = DT4, TENANT4
        self.assert_hashes_only(lambda flow: flow.source, traffic(SOME_FLOWS, kinds=kinds))
        self.assert_shares(self.send(traffic(sources=FLOWS, kinds=kinds)), THREE)

    def test_ipv6_policy_1_hashes_ports_and_no_label(self):
        self.set_hash_policy(ipv6=1)
        kinds = DT6, TENANT6
        relabelled = [flow._replace(label=flow.label ^ n) for flow in flows(500) for n in range(4)]
        self.assert_hashes_only(lambda flow: flow.sport, Traffic(relabelled, kinds))
        self.assert_shares(self.send(traffic(kinds=kinds)), THREE)

    def test_ipv6_policy_1_finds_no_ports_in_a_tunnel(self):
        self.set_hash_policy(ipv6=1)
        self.assert_hashes_only(lambda flow: flow.source, traffic(SOME_FLOWS, kinds=(TRANSIT,)))
        self.assert_shares(self.send(traffic(sources=FLOWS, kinds=(TRANSIT,))), THREE)
        for kind, hops in self.send(traffic(SOME_FLOWS, kinds=HEADENDS)).items():
            self.assertEqual(len(set(hops)), 1, kind)


class Cases(WithOrWithoutBtf):
    def check_shares(self, members):
        self.set_routes(members)
        self.assert_shares(self.send(traffic()), members)

    def test_equal_weights(self):
        self.check_shares({0: 1, 1: 1})

    def test_one_to_nine(self):
        self.check_shares({0: 1, 1: 9})

    def test_one_to_nineteen(self):
        self.check_shares({0: 1, 1: 19})

    def test_sixteen_members(self):
        self.check_shares(SIXTEEN)

    def test_a_nexthop_group(self):
        self.set_routes_by_group(THREE)
        self.assert_shares(self.send(traffic()), THREE)

    def test_flows_of_one_address_pair_spread(self):
        self.set_routes(THREE)
        self.assert_shares(self.send(traffic(SOME_FLOWS, sources=1)), THREE, points=7)

    def test_flows_stay_on_each_cpu_and_on_the_other_hook(self):
        self.set_routes(SIXTEEN)
        sent = traffic(SOME_FLOWS)
        first = self.send(sent)
        self.addCleanup(self.load, self.mode)
        self.load("tc" if self.mode == "native" else "native")
        for cpu in CPUS[:8]:
            with pinned(cpu):
                self.assert_hops(self.send(sent), first)

    def test_flows_stay_while_unrelated_things_change(self):
        def churn():
            routes = [f"10.99.0.0/16 {via(4, 3)}", f"2001:db8:99::/48 {via(6, 3)}"]
            objects = {
                "sid": ("fc00:99::1", "action End"),
                "policy": ("other", "segs fc00:99::2"),
                "route": ("10.98.0.0/16", "service fc00:99::3"),
            }
            self.router.ip(*(f"route add {r}" for r in routes))
            for kind, (key, rest) in objects.items():
                self.router.ctl(f"{kind} add {key} {rest}")
            self.let_caches_expire()
            self.router.ip(*(f"route del {r}" for r in routes))
            self.router.ctl("sid del fc00:99::1")
            self.router.apply(self.configuration())

        self.set_routes(THREE)
        sent = traffic(SOME_FLOWS)
        taken = {(number_of(frame), frame[5]) for frame in self.send_during(sent, churn)}
        self.assertEqual(len(taken), len(sent.frames), "some flows took two next hops")
        self.assertEqual({hop for _, hop in taken}, set(THREE))

    def test_many_multipath_destinations(self):
        def members(kind, host):
            first = host + KINDS.index(kind)
            return {first % 16: 1, (first + 1 + host // 16 % 15) % 16: 3}

        hosts = [(kind, host) for kind in KINDS for host in range(DESTINATIONS)]
        self.router.ip(*(route(k, members(k, host), k.destination(host)) for k, host in hosts))
        removal = [f"route del {k.destination(host)} table {k.table}" for k, host in hosts]
        self.addCleanup(self.router.ip, *removal)
        steering = [
            f"route add {kind.target(host)} service {kind.destination(host)}\n"
            for kind, host in hosts
            if kind in HEADENDS
        ]
        self.router.apply(self.configuration() + "".join(steering))
        self.addCleanup(self.router.apply, self.configuration())
        self.let_caches_expire()

        sent = traffic(FLOWS, SOURCES, DESTINATIONS)
        first = self.send(sent)
        for kind, hops in first.items():
            weights = [members(kind, flow.host).get(hop) for flow, hop in zip(sent.flows, hops)]
            self.assert_shares({kind: weights}, {1: 1, 3: 3})
        with pinned(CPUS[-1]):
            self.assert_hops(self.send(sent, backwards), first)


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"


class Peer(EveryMode, ManyFlowsTest):
    mode = "peer"


class Generic(EveryMode, ManyFlowsTest):
    mode = "generic"


class NativeWithoutBtf(WithOrWithoutBtf, ManyFlowsTest):
    mode, hides_btf = "native", True
