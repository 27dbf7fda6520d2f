"""A chain of routers that a class of tests shares: h1 - n1 - n2 - ... - h2.

Each case gives the routers their SIDs with `configure`. Replies go back in a plain tunnel.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from base import SharedLabTest
from lab import tcp_transfer

H1, H2 = ("192.0.2.1", "2001:db8:a1::1"), ("198.51.100.1", "2001:db8:a2::1")
WEST, EAST = ("192.0.2.0/24", "2001:db8:a1::/64"), ("198.51.100.0/24", "2001:db8:a2::/64")
SOURCE, WAY_BACK = "fd00:1::1", "fd00:1::46"
CORE_MTU = 1700
MODES = ("tc", "native")


def steer(path, rest=""):
    """Sends h2's traffic along a path, which is a policy's words after `segs`."""
    routes = "".join(f"route add {prefix} policy across {rest}\n" for prefix in EAST)
    return f"policy add across segs {path}\n{routes}"


class ChainTest(SharedLabTest):
    """A subclass sets `length`, and `locators(number)` for what the kernels route to a router."""

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.h1, cls.h2 = lab.host("h1"), lab.host("h2")
        cls.routers = [lab.router(f"n{number}") for number in range(1, cls.length + 1)]
        cls.headend, cls.egress = cls.routers[0], cls.routers[-1]
        for west, east in pairwise(cls.routers):
            # The first link is tapped, so that a capture shows what the headend sends.
            lab.link(west, "east", east, "west", mtu=CORE_MTU, tapped=west is cls.headend)
        for host, router, subnets, addresses in (
            (cls.h1, cls.headend, WEST, H1),
            (cls.h2, cls.egress, EAST, H2),
        ):
            lab.link(host, "eth0", router, "ce0", subnets)
            host.ip(*(f"route add default via {address[:-1]}2" for address in addresses))
        for here, router in enumerate(cls.routers, 1):
            router.ip(f"address add fd00:{here}::1/128 dev lo", *cls._routes(here))
        # Most of the time goes to the kernel's verifier, once per router.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda router: router.ctl(f"load {' '.join(router.ports)}"), cls.routers))

    @classmethod
    def _routes(cls, here):
        for there in range(1, cls.length + 1):
            way = "fe80::1 dev west" if there < here else "fe80::2 dev east"
            prefixes = (f"fd00:{there}::/32", *cls.locators(there)) if there != here else ()
            yield from (f"route add {prefix} via {way}" for prefix in prefixes)

    def configure(self, lines, mode):
        """`lines` maps a router's number to its configuration. `mode` is that of the core."""

        def apply(number):
            router = self.routers[number - 1]
            text = f"set source fd00:{number}::1\n{lines.get(number, '')}\n"
            for device in router.ports:
                text += f"load {device} mode {'auto' if device == 'ce0' else mode}\n"
            if router is self.headend:
                text += f"sid add {WAY_BACK} action End.DT46\n"
            if router is self.egress:
                text += "".join(f"route add {prefix} service {WAY_BACK}\n" for prefix in WEST)
            router.apply(text)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(apply, range(1, self.length + 1)))
        self.let_caches_expire()

    def send_tcp(self):
        """Sends IPv4 and IPv6 TCP, and returns each (DA, routing header) that left the headend.

        The header is in hex, without its Next Header.
        """
        capture = self.capture(self.routers[1].ports["west"])
        for address in H2:
            tcp_transfer(self.h1, self.h2, address, size=200_000)
        packets = capture.packets(lambda packet: packet.source == SOURCE and packet.inner)
        return {(packet.destination, packet.routing_header[1:].hex()) for packet in packets}
