"""The ordinary ping and traceroute, to SIDs (RFC 9259) and through policies."""

import re

from lab import ping
from provider import EAST, H2, WEST, ProviderTest, end, end_psp, service, steer

PE1_V4, PE1_V6, PE2_V4, PE2_V6 = "192.0.2.2", "2001:db8:1::2", "198.51.100.2", "2001:db8:2::2"
P_ON_WEST, PE2_ON_WEST = "fd00:12::2", "fd00:23::2"
PROBES = {"UDP": [], "ICMP": ["-I"]}
# Linux matches an error that quotes an SRH to its connected socket only for UDP.
INLINE_PROBES = ["UDP"]
COMPRESSED = {
    "fc00:1:3:c::": "End flavors coc lblen 48",
    "fc00:0:3::": "End flavors next-csid",
    "fc00:1:3::a": "End.X nh6 2001:db8:2::1",
}


class Cases:
    def assert_route(self, source, address, hops, probes=PROBES):
        for name in probes:
            with self.subTest(source=source, address=address, probes=name):
                command = ["traceroute", "-n", "-q1", "-N1", "-w3", f"-m{len(hops)}"]
                output = source.run(*command, *PROBES[name], address).stdout
                # An annotation such as !N, or a hop that is silent, matches nothing.
                found = re.findall(r"^ *\d+ +(\S+) +[\d.]+ ms$", output, re.MULTILINE)
                self.assertEqual(found, hops, output)

    def test_every_kind_of_sid_answers_ping(self):
        self.configure(pe2="".join(f"sid add {s} action {a}\n" for s, a in COMPRESSED.items()))
        for sid in (end(1), end(2), end(3), service(3), *COMPRESSED):
            for size in (0, 1401):
                self.assertEqual(ping(self.h1, sid, size=size), 1, sid)
        self.assertEqual(ping(self.pe1, end(3)), 1)
        self.assert_no_drops()

    def test_sid_answers_ping_through_a_policy(self):
        arrivals = self.capture(self.pe2.ports["west"])
        for path, last in ((f"{end(2)} mode inline", None), (end(2), service(3))):
            self.configure(pe1=steer([f"{end(3)}/128"], path, last), pe2="")
            for source in (self.h1, self.pe1):
                with self.subTest(path=path, source=source):
                    arrivals.clear()
                    self.assertEqual(ping(source, end(3)), 1)
                    (request,) = arrivals.packets(lambda packet: packet.routing_header)
                    self.assertEqual(request.destination, last or end(3))
        self.assert_no_drops()

    def test_traceroute_through_a_tunnel_shows_its_ends(self):
        for mode in ("encap", "encap.red"):
            self.configure(
                pe1=steer(EAST, f"{end(2)} mode {mode}", service(3)),
                pe2=steer((*WEST, "10.0.12.0/24"), f"{end(2)} mode {mode}", service(1)),
            )
            self.assert_route(self.h1, H2[0], [PE1_V4, PE2_V4, H2[0]])
            self.assert_route(self.h1, H2[1], [PE1_V6, PE2_V6, H2[1]])
            self.assert_route(self.pe1, H2[0], [PE2_V4, H2[0]])
            self.assert_route(self.pe1, H2[1], [PE2_V6, H2[1]])

    def test_traceroute_through_an_inline_policy_shows_every_hop(self):
        self.configure(pe1=steer(EAST[1:], f"{end(2)},{end_psp(3)} mode inline"), pe2="")
        self.assert_route(self.h1, H2[1], [PE1_V6, P_ON_WEST, PE2_ON_WEST, H2[1]], INLINE_PROBES)
        self.assert_route(self.pe1, H2[1], [P_ON_WEST, PE2_ON_WEST, H2[1]], INLINE_PROBES)

    def test_traceroute_to_a_sid(self):
        """An error comes from the link's address, and an echo reply from the SID."""
        self.configure(pe1="", pe2="")
        self.assert_route(self.h1, end(3), [PE1_V6, P_ON_WEST, PE2_ON_WEST], ["UDP"])
        self.assert_route(self.h1, end(3), [PE1_V6, P_ON_WEST, end(3)], ["ICMP"])
        self.configure(pe1=steer([f"{end(3)}/128"], f"{end(2)} mode inline"), pe2="")
        self.assert_route(self.h1, end(3), [PE1_V6, P_ON_WEST, PE2_ON_WEST], INLINE_PROBES)


class Tc(Cases, ProviderTest):
    mode = "tc"


class Native(Cases, ProviderTest):
    mode = "native"
