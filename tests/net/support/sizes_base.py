"""The network that the tests of sizes and offloads share.

    h1 - pe1 = p = pe2 - h2

The links between routers are in the class's mode. The hosts keep their default offloads. The links
to them finish checksums and segments, so a host verifies every packet as it would from a cable.
"""

import itertools
import random
import socket
from collections import Counter

from base import SharedLabTest
from lab import tcp_transfer
from lab.traffic import family_of

PREFIXES = {"h1": ("192.0.2.0/24", "2001:db8:1::/64"), "h2": ("198.51.100.0/24", "2001:db8:2::/64")}
H1_IPV4 = "192.0.2.1"
P_END = "fc00:0:2::1"
IP_MTU_DISCOVER, IP_PMTUDISC_DONT = 10, 0
UDP_SEGMENT = 103
TIMEOUT = 5

# Policies, in which {far} is the other PE's locator. Each of the first two adds an IPv6 header and
# an SRH with one entry. The third inserts an SRH with three.
THROUGH_SID = f"segs {P_END},{{far}}46"
THROUGH_KERNEL = "segs {far}46 mode encap"
INLINE = f"segs {P_END},{{far}}1 mode inline"
ENCAP_BYTES = 40 + 8 + 16
INLINE_BYTES = 8 + 3 * 16


class SizesTest(SharedLabTest):
    """One lab for all cases of a class. Each case starts with THROUGH_SID and new addresses."""

    mode = "tc"
    mtu = 1500

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.h1, cls.h2 = lab.host("h1"), lab.host("h2")
        cls.pe1, cls.p, cls.pe2 = cls.routers = [lab.router(name) for name in ("pe1", "p", "pe2")]
        cls.host_numbers = itertools.count(10)
        lab.link(cls.pe1, "east", cls.p, "west", ["2001:db8:a::/64"], cls.mtu)
        lab.link(cls.p, "east", cls.pe2, "west", ["2001:db8:b::/64"], cls.mtu)
        for prefix in ("fc00:0:1::/48", PREFIXES["h1"][1]):
            cls.p.ip(f"route add {prefix} via fe80::1 dev west")
        for prefix in ("fc00:0:3::/48", PREFIXES["h2"][1]):
            cls.p.ip(f"route add {prefix} via fe80::2 dev east")
        cls.p.apply(f"load west east mode {cls.mode}\nsid add {P_END} action End\n")
        cls.build_edge(cls.h1, cls.pe1, "east", "fe80::2")
        cls.build_edge(cls.h2, cls.pe2, "west", "fe80::1")
        cls.pe1.ip("address add fc00:0:1::/128 dev lo")
        cls.pe2.ip("address add fc00:0:3::/128 dev lo")
        cls.configure(THROUGH_SID)

    @classmethod
    def build_edge(cls, host, pe, core, gateway):
        cls.lab.link(host, "eth0", pe, "ce0", PREFIXES[host.name], cls.mtu)
        pe.ports["ce0"].offload("tx off")
        own = [prefix.split("/")[0].removesuffix("0") + "2" for prefix in PREFIXES[host.name]]
        host.ip(*(f"route add default via {address}" for address in own))
        pe.ip(
            f"route add 0.0.0.0/0 via inet6 {gateway} dev {core} src {own[0]}",
            f"route add ::/0 via {gateway} dev {core} src {own[1]}",
        )
        pe.apply(f"load ce0\nload {core} mode {cls.mode}\n")

    def setUp(self):
        super().setUp()
        self.ipv4, self.ipv6 = self.addresses = self.new_addresses()

    @classmethod
    def configure(cls, policy, routes=None):
        """Configures both PEs alike. By default each steers the far host's prefixes."""
        for pe, near, far, host in ((cls.pe1, 1, 3, "h2"), (cls.pe2, 3, 1, "h1")):
            prefixes = PREFIXES[host][1:] if "inline" in policy else PREFIXES[host]
            lines = [
                f"set source fc00:0:{near}::",
                f"sid add fc00:0:{near}::1 action End flavors psp",
                f"sid add fc00:0:{near}::2 action End.DX2 oif ce0",
                f"sid add fc00:0:{near}::46 action End.DT46",
                f"sid add fc00:0:{near}::d action End flavors usd",
                "policy add far " + policy.format(far=f"fc00:0:{far}::"),
                *(f"route add {route} policy far" for route in routes or prefixes),
            ]
            pe.apply("\n".join(lines))

    def steer(self, policy, routes=None):
        self.addCleanup(self.configure, THROUGH_SID)
        self.configure(policy, routes)

    def new_addresses(self):
        """Gives h2 an IPv4 and an IPv6 address for which no node has learned a path MTU."""
        number = next(self.host_numbers)
        addresses = f"198.51.100.{number}", f"2001:db8:2::{number}"
        self.h2.ip(*(f"address add {address} dev eth0" for address in addresses))
        return addresses

    def set_mtu(self, mtu, *ports):
        for port in ports:
            port.node.ip(f"link set dev {port.name} mtu {mtu}")
            self.addCleanup(port.node.ip, f"link set dev {port.name} mtu {self.mtu}")
        self.let_caches_expire()

    def counters(self, node):
        """Events and drops by name."""
        stats = node.ctl_json("stats")
        return Counter(stats["events"]) + Counter(stats["drops"])

    def kernel_counters(self, node):
        lines = node.run("nstat", "--ignore", "--noupdate", "--zeros").stdout.splitlines()
        return Counter({words[0]: int(words[1]) for words in map(str.split, lines[1:])})

    def udp_pair(self, address, source=None):
        """A sender that leaves DF clear, connected to a receiver on h2."""
        family = family_of(address)
        receiver = self.enterContext(self.h2.socket(family, socket.SOCK_DGRAM))
        receiver.bind((address, 0))
        receiver.settimeout(TIMEOUT)
        sender = self.enterContext((source or self.h1).socket(family, socket.SOCK_DGRAM))
        sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        sender.connect(receiver.getsockname())
        return sender, receiver

    def assert_datagrams_arrive(self, sender, receiver, *sizes):
        for size in sizes:
            data = random.randbytes(size)
            sender.send(data)
            self.assertEqual(receiver.recv(1 << 16), data)

    def assert_segments_arrive(self, address, size, count, source=None):
        """One UDP_SEGMENT send arrives as `count` datagrams."""
        sender, receiver = self.udp_pair(address, source)
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, size)
        datagrams = [random.randbytes(size) for _ in range(count)]
        sender.send(b"".join(datagrams))
        self.assertCountEqual([receiver.recv(1 << 16) for _ in datagrams], datagrams)

    def assert_tcp_arrives(self, *addresses, source=None, size=1 << 20):
        """Retransmission would hide packets that are spoiled now and then, so h2 must see none."""
        before = self.kernel_counters(self.h2)
        for address in addresses:
            tcp_transfer(source or self.h1, self.h2, address, size, TIMEOUT)
        seen = self.kernel_counters(self.h2) - before
        errors = "TcpInErrs", "IpInHdrErrors", "Ip6InHdrErrors"
        errors += "IpExtInTruncatedPkts", "Ip6InTruncatedPkts"
        self.assertEqual({name: seen[name] for name in errors if seen[name]}, {})
