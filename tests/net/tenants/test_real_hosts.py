"""Tenants with equal addresses use their gateways, with real programs and neighbour discovery."""

import re

from customers import TABLES, CustomerTest
from lab import ping, tcp_transfer
from provider import EAST, H1, H2

NEAR_GATEWAY, FAR_GATEWAY = ("192.0.2.2", "2001:db8:1::2"), ("198.51.100.2", "2001:db8:2::2")


class RealHosts(CustomerTest):
    mode = "native"

    def test_ping_reaches_both_gateways(self):
        for tenant in TABLES:
            for address in (*NEAR_GATEWAY, *FAR_GATEWAY):
                self.assertEqual(ping(self.lab[f"{tenant}1"], address), 1, (tenant, address))

    def test_traceroute_shows_both_gateways(self):
        for tenant in TABLES:
            for path in zip(NEAR_GATEWAY, FAR_GATEWAY, H2):
                for hops in (1, 2, 3):
                    command = ("traceroute", "-n", "-q1", "-N1", "-m4", path[hops - 1])
                    output = self.lab[f"{tenant}1"].run(*command).stdout
                    found = re.findall(r"^ *\d+  (\S+)", output, re.MULTILINE)
                    self.assertEqual(tuple(found), path[:hops], tenant)

    def test_tcp_reaches_the_gateway_from_both_sites(self):
        """The kernel's route to the far site is by red's device, whose routes then steer it."""
        for prefix, host, gateway in zip(EAST, H1, NEAR_GATEWAY):
            self.change(self.pe1, f"route add {prefix} via {host} dev red", f"route del {prefix}")
            for site in ("red1", "red2"):
                tcp_transfer(self.lab[site], self.pe1, gateway, size=100_000)
