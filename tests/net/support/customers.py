"""Two customers with the same addresses, for the tests of tenant tables and edge devices.

    red1  - pe1 = pe2 - red2          red is table 10, blue is table 20
    blue1 /   |       \\ blue2
           outside                    where pe1's main table sends everything else

The hosts take XDP frames and finish their checksums, so every device is loaded in the class's
`mode`.
"""

from base import SharedLabTest
from provider import CORE_MTU, DEFAULTS, EAST, WEST, loopback

TABLES = {"red": 10, "blue": 20}
BLOCK = "fc00:1::/32"
OUTSIDE = ("10.9.0.0/24", "fd00:9::/64")


def tenant_sid(number, tenant):
    return f"fc00:1:{number}:{TABLES[tenant]}::"


class CustomerTest(SharedLabTest):
    @classmethod
    def build(cls):
        lab = cls.lab
        cls.pe1, cls.pe2, cls.outside = lab.router("pe1"), lab.router("pe2"), lab.host("outside")
        lab.link(cls.pe1, "core0", cls.pe2, "core0", mtu=CORE_MTU, tapped=True)
        lab.link(cls.outside, "eth0", cls.pe1, "uplink", OUTSIDE)
        cls.pe1.ip("route add default via 10.9.0.1", "route add default via fd00:9::1")
        for here, there, near, far in ((1, 2, WEST, EAST), (2, 1, EAST, WEST)):
            pe = lab[f"pe{here}"]
            pe.ip(
                f"address add {loopback(here)} dev lo",
                f"route add {BLOCK} via fe80::{there} dev core0",
            )
            lines = [f"load core0 mode {cls.mode}", f"set source {loopback(here)}"]
            for tenant, table in TABLES.items():
                cls.add_site(pe, lab.host(f"{tenant}{here}"), tenant, near)
                lines += [
                    f"load {tenant} mode {cls.mode} edge table {table}",
                    f"sid add {tenant_sid(here, tenant)}/64 action End.DT46 table {table} lblen 32",
                ]
                service = tenant_sid(there, tenant)
                lines += [f"route add {prefix} table {table} service {service}" for prefix in far]
            pe.apply("\n".join(lines))

    @classmethod
    def add_site(cls, pe, host, tenant, prefixes):
        eth0, _ = cls.lab.link(host, "eth0", pe, tenant, prefixes)
        eth0.offload("gro on tx off")
        for prefix, everything in zip(prefixes, DEFAULTS):
            host.ip(f"route add {everything} via inet6 fe80::2 dev eth0")
            pe.ip(f"route add {prefix} dev {tenant} table {TABLES[tenant]}")

    def configure(self, node, *commands):
        """Runs gsrv6ctl commands, and restores the configuration when the case ends."""
        self.addCleanup(node.apply, node.ctl("dump").stdout)
        for command in commands:
            node.ctl(command)
