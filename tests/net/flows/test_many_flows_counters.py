"""Counters stay exact while two CPUs forward many flows at once."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_address
from threading import Barrier

from many_flows import HEADENDS, KINDS, Traffic, flows
from many_flows_base import CPUS, ManyFlowsTest, pinned

ETHERNET_BYTES = 14
# An IPv6 header, and a reduced SRH with one of the policy's two SIDs.
TUNNEL_BYTES = 40 + 8 + 16
FLOWS_EACH = 2000
BY_EACH_LINK = [Traffic([f._replace(ingress=n) for f in flows(FLOWS_EACH)]) for n in (0, 1)]


class Cases:
    def counts(self):
        events = self.router.ctl_json("stats")["events"]
        counts = Counter(forwarded=events["xdp-forwarded"] + events["tc-forwarded"])
        for row in self.router.ctl_json("sid show") + self.router.ctl_json("policy show"):
            name = row.get("name") or row["sid"].partition("/")[0]
            counts.update({(name, unit): row[unit] for unit in ("packets", "bytes")})
        return counts

    def send_from_two_cpus(self, both):
        """Each has a link of its own, since one CPU at a time serves a veth's XDP ring."""
        start = Barrier(2, timeout=10)

        def send_on(cpu, sent):
            with pinned(cpu):
                start.wait()
                self.inject(sent.frames)

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(send_on, (CPUS[0], CPUS[-1]), both))
        self.await_arrivals(sum(len(sent.frames) for sent in both), [])

    def check(self, members):
        self.set_routes(members)
        before = self.counts()
        self.send_from_two_cpus(BY_EACH_LINK)
        # Neither new cache entries nor a new configuration may lose what was counted.
        self.router.ctl("sid add fc00:99::1 action End")
        self.router.ctl("sid del fc00:99::1")
        self.send_from_two_cpus(BY_EACH_LINK)

        expected = {"forwarded": 4 * FLOWS_EACH * len(KINDS)}
        for kind, frames in BY_EACH_LINK[0].by_kind(BY_EACH_LINK[0].frames).items():
            name = kind.name if kind in HEADENDS else str(ip_address(kind.sid))
            growth = TUNNEL_BYTES if kind in HEADENDS else 0
            expected[name, "packets"] = 4 * FLOWS_EACH
            expected[name, "bytes"] = 4 * sum(len(f) - ETHERNET_BYTES + growth for f in frames)
        self.assertEqual(dict(self.counts() - before), expected)
        self.assert_no_drops()

    def test_one_next_hop(self):
        self.check({0: 1})

    def test_multipath(self):
        self.check({0: 1, 1: 1})


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"


class Peer(Cases, ManyFlowsTest):
    mode = "peer"


class Generic(Cases, ManyFlowsTest):
    mode = "generic"


class NativeWithoutBtf(Cases, ManyFlowsTest):
    mode, hides_btf = "native", True
