"""One router under many flows, and which next hop each of them takes.

    feeder = router = sink        in0 and in1 lead into the router, out0 and out1 out of it

Next hop number N is a permanent neighbour on out0 or out1, as N is even or odd. Its MAC address
ends with N, so the sink tells the next hops apart. A route's members are {next hop: weight}.
"""

import errno
import os
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from base import SharedLabTest
from lab import GSRV6CTL, wait_until
from many_flows import INGRESS_MACS, KINDS, MARK, TENANTS, number_of

CPUS = sorted(os.sched_getaffinity(0))
NEXT_HOPS = range(16)
TENANT_HOSTS = 1000
TUNNEL_SOURCE = "fc00:e::1"
BURST, MOST_FRAMES = 500, 5_000_000
HIDE_BTF = '[ ! -d /sys/kernel/btf ] || mount -t tmpfs hidden /sys/kernel/btf && exec "$@"'


def gateway(family, hop):
    return f"10.0.{hop % 2}.{100 + hop}" if family == 4 else f"fe80::1:{hop}"


def via(family, hop):
    return f"via {gateway(family, hop)} dev out{hop % 2}"


def neighbour(address, link, number):
    mac = bytes([6, 0, 0, link, *number.to_bytes(2, "big")]).hex(":")
    return f"neighbour replace {address} lladdr {mac} dev out{link} nud permanent"


def neighbours(hops=NEXT_HOPS):
    return [neighbour(gateway(family, hop), hop % 2, hop) for family in (4, 6) for hop in hops]


def route(kind, members, prefix=None, table=None):
    hops = " ".join(f"nexthop {via(kind.family, hop)} weight {w}" for hop, w in members.items())
    return f"route replace {prefix or kind.prefix} table {table or kind.table} {hops}"


def groups(members):
    """Nexthop objects 4 and 6, a group for each family."""
    commands = []
    for family in (4, 6):
        ids = {hop: 100 * family + hop for hop in members}
        commands += [f"nexthop replace id {ids[hop]} {via(family, hop)}" for hop in members]
        group = "/".join(f"{ids[hop]},{weight}" for hop, weight in members.items())
        commands.append(f"nexthop replace id {family} group {group}")
    return commands


@contextmanager
def pinned(cpu):
    """A veth hands over a frame on the CPU that sent it, so this chooses the router's CPU too."""
    os.sched_setaffinity(0, {cpu})
    try:
        yield
    finally:
        os.sched_setaffinity(0, CPUS)


def is_accepted(sender, frame):
    """A veth under XDP refuses a frame while its ring is full."""
    try:
        sender.send(frame)
    except OSError as error:
        if error.errno != errno.ENOBUFS:
            raise
        return False
    return True


class ManyFlowsTest(SharedLabTest):
    mode = "tc"
    hides_btf = False

    @classmethod
    def build(cls):
        lab = cls.lab
        feeder, cls.router, sink = lab.host("feeder"), lab.router("router"), lab.host("sink")
        cls.senders, cls.exits = [], []
        for n, mac in enumerate(INGRESS_MACS):
            lab.link(feeder, f"eth{n}", cls.router, f"in{n}")
            cls.router.ip(f"link set dev in{n} address {mac}")
            sender = cls.enterClassContext(feeder.socket(socket.AF_PACKET, socket.SOCK_RAW))
            sender.bind((f"eth{n}", 0))
            cls.senders.append(sender)
            _, far = lab.link(cls.router, f"out{n}", sink, f"eth{n}", [f"10.0.{n}.0/24"])
            # A queue for each CPU, or one's frames could overflow the ring that another empties.
            sink.run("ethtool", "-L", far.name, "rx", str(os.cpu_count()))
            far.offload("gro on")
            cls.exits.append(far)
        # Its multicast reports would start the router's receiving on a CPU that no test chose.
        feeder.sysctl({"net.ipv6.conf.all.disable_ipv6": 1})
        cls.router.ip(*neighbours())
        cls.load(cls.mode)
        cls.router.apply(cls.configuration())

    @classmethod
    def load(cls, mode):
        hiding = ["unshare", "-m", "sh", "-c", HIDE_BTF, "sh"] if cls.hides_btf else []
        cls.router.run(*hiding, GSRV6CTL, "load", *cls.router.ports, "mode", mode)

    @classmethod
    def configuration(cls):
        return "\n".join([f"set source {TUNNEL_SOURCE}", *(k.configuration() for k in KINDS), ""])

    def setUp(self):
        super().setUp()
        self.captures = [self.capture(port) for port in self.exits]
        self.set_hash_policy(ipv4=1, ipv6=0)

    def set_hash_policy(self, **policies):
        self.router.sysctl({f"net.{ip}.fib_multipath_hash_policy": n for ip, n in policies.items()})

    def ip(self, family, *commands):
        """For the commands that name no address, and so no family."""
        self.router.run("ip", f"-{family}", "-batch", "-", stdin="\n".join(commands) + "\n")

    def set_routes(self, members):
        self.router.ip(*(route(kind, members) for kind in KINDS))
        self.let_caches_expire()

    def set_routes_by_group(self, members):
        self.addCleanup(self.router.ip, "nexthop flush")
        routes = [f"route replace {k.prefix} table {k.table} nhid {k.family}" for k in KINDS]
        self.router.ip(*groups(members), *routes)
        self.let_caches_expire()

    def add_tenant_hosts(self):
        """Puts the tenant's prefixes on the link out0, where host N is next hop N."""
        hosts = [(k.destination(host), host) for k in TENANTS for host in range(TENANT_HOSTS)]
        self.router.ip(*(neighbour(address, 0, host) for address, host in hosts))
        self.addCleanup(self.router.ip, *(f"neighbour del {a} dev out0" for a, _ in hosts))
        routes = [f"{kind.prefix} table {kind.table}" for kind in TENANTS]
        self.router.ip(*(route(kind, {0: 1}) for kind in TENANTS))
        self.router.ip(*(f"route del {r}" for r in routes))
        self.router.ip(*(f"route add {r} dev out0" for r in routes))
        self.addCleanup(self.router.ip, *(f"route del {r}" for r in routes))
        self.let_caches_expire()

    def inject(self, frames):
        """The last byte of a frame's destination MAC is the number of its link."""
        for frame in frames:
            sender = self.senders[frame[5]]
            if not is_accepted(sender, frame):
                wait_until(partial(is_accepted, sender, frame), "room in the router's ring")

    def take_arrivals(self):
        frames = []
        for link, capture in enumerate(self.captures):
            ours = [frame for frame in capture.take() if frame[-8:-4] == MARK]
            self.assertLessEqual({frame[3] for frame in ours}, {link}, "a MAC of the other link")
            frames += ours
        return frames

    def await_arrivals(self, count, arrived):
        def complete():
            arrived.extend(self.take_arrivals())
            return len(arrived) >= count

        wait_until(complete, f"{count} frames")
        self.assertEqual(len(arrived), count)
        return arrived

    def exchange(self, frames, lost=0):
        """Sends the frames, and returns what the sink gets."""
        arrived = []
        for start in range(0, len(frames), 10 * BURST):
            self.inject(frames[start : start + 10 * BURST])
            arrived += self.take_arrivals()
        return self.await_arrivals(len(frames) - lost, arrived)

    def send(self, traffic, order=list, lost=0):
        """Sends each frame once. Returns for each kind the next hop of each flow, or None."""
        hops = [None] * len(traffic.frames)
        for frame in self.exchange(order(traffic.frames), lost):
            hops[number_of(frame)] = frame[4] << 8 | frame[5]
        self.assertEqual(hops.count(None), lost)
        return traffic.by_kind(hops)

    def send_during(self, traffic, action):
        """Repeats the traffic from before the action until a cache lifetime after it.

        Nothing may be lost. Returns what the sink got.
        """

        def act():
            action()
            self.let_caches_expire()

        frames = traffic.frames
        arrived, sent = self.exchange(frames), len(frames)
        with ThreadPoolExecutor(1) as pool:
            acting = pool.submit(act)
            while not acting.done():
                self.assertLess(sent, MOST_FRAMES, "the action takes too long")
                for start in range(0, len(frames), BURST):
                    self.inject(frames[start : start + BURST])
                    arrived += self.take_arrivals()
                sent += len(frames)
            acting.result()
        return self.await_arrivals(sent, arrived)

    def assert_hops(self, taken, expected):
        """Both are as `send` returns them. A failure counts the flows by (kind, expected, got)."""
        self.assertEqual(list(taken), list(expected))
        if taken != expected:
            pairs = ((k, *pair) for k in taken for pair in zip(expected[k], taken[k], strict=True))
            self.fail(f"flows astray: {Counter(p for p in pairs if p[1] != p[2]).most_common(20)}")

    def assert_shares(self, taken, members, points=3):
        """Each kind uses all the members and no other next hop, by their weights."""
        for kind, hops in taken.items():
            counts = Counter(hops)
            self.assertCountEqual(counts, members, kind)
            for hop, weight in members.items():
                share, due = 100 * counts[hop] / len(hops), 100 * weight / sum(members.values())
                self.assertAlmostEqual(share, due, delta=points, msg=f"{kind}, next hop {hop}")
