"""A small provider network that a class of tests shares.

    h1 - pe1 = p - pe2 - h2

Router N has the locators fc00:0:N::/48, for uSIDs, and fc00:1:N::/48, for plain SIDs. The kernels
route all IPv6 addresses, but p has no IPv4 route to a host. The links between routers are tapped.
"""

from base import SharedLabTest

H1, H2 = ("192.0.2.1", "2001:db8:1::1"), ("198.51.100.1", "2001:db8:2::1")
WEST, EAST = ("192.0.2.0/24", "2001:db8:1::/64"), ("198.51.100.0/24", "2001:db8:2::/64")
DEFAULTS = ("0.0.0.0/0", "::/0")
CORE_MTU = 1700


def loopback(number):
    return f"fc00:0:{number}::1"


def end(number):
    return f"fc00:1:{number}::e"


def end_psp(number):
    return f"fc00:1:{number}::f"


def service(number):
    return f"fc00:1:{number}::46"


def steer(prefixes, path, service_sid=None):
    """The lines that send the prefixes along a path, which is a policy's words after `segs`."""
    last = f" service {service_sid}" if service_sid else ""
    routes = [f"route add {prefix} policy across{last}" for prefix in prefixes]
    return "\n".join([f"policy add across segs {path}", *routes, ""])


EASTWARD = steer(EAST, end(2), service(3))
WESTWARD = steer(WEST, end(2), service(1))


def is_tunnelled(packet):
    return packet.inner is not None


class ProviderTest(SharedLabTest):
    """`mode` is that of the links between routers."""

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.h1, cls.h2 = lab.host("h1"), lab.host("h2")
        cls.routers = cls.pe1, cls.p, cls.pe2 = [lab.router(name) for name in ("pe1", "p", "pe2")]
        lab.link(cls.h1, "eth0", cls.pe1, "ce0", WEST)
        lab.link(cls.h2, "eth0", cls.pe2, "ce0", EAST)
        lab.link(cls.pe1, "east", cls.p, "west", ["10.0.12.0/24", "fd00:12::/64"], CORE_MTU, True)
        lab.link(cls.p, "east", cls.pe2, "west", ["10.0.23.0/24", "fd00:23::/64"], CORE_MTU, True)
        for node, gateways in {
            cls.h1: ("192.0.2.2", "2001:db8:1::2"),
            cls.h2: ("198.51.100.2", "2001:db8:2::2"),
            cls.pe1: ("10.0.12.2", "fd00:12::2"),
            cls.pe2: ("10.0.23.1", "fd00:23::1"),
        }.items():
            node.ip(*(f"route add default via {gateway}" for gateway in gateways))
        for number, site, gateway in ((1, WEST, "fd00:12::1"), (3, EAST, "fd00:23::2")):
            prefixes = (f"fc00:0:{number}::/48", f"fc00:1:{number}::/48", site[1])
            cls.p.ip(*(f"route add {prefix} via {gateway}" for prefix in prefixes))
        for number, router in enumerate(cls.routers, 1):
            router.ip(f"address add {loopback(number)}/128 dev lo")
            for device in router.ports:
                router.ctl(f"load {device} mode {'auto' if device == 'ce0' else cls.mode}")
        for node in (cls.h1, cls.h2, *cls.routers):
            node.sysctl({"net.ipv4.icmp_ratelimit": 0, "net.ipv6.icmp.ratelimit": 0})

    def configure(self, pe1=EASTWARD, p="", pe2=WESTWARD):
        """Gives each router its source and its plain SIDs, and these lines."""
        for number, (router, lines) in enumerate(zip(self.routers, (pe1, p, pe2)), 1):
            router.apply(
                f"set source {loopback(number)}\n"
                f"sid add {end(number)} action End\n"
                f"sid add {end_psp(number)} action End flavors psp\n"
                f"sid add {service(number)} action End.DT46\n{lines}"
            )
