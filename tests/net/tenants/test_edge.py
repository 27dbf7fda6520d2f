"""An edge device lets no customer reach a SID, a block or another tenant (RFC 8754, 5.1).

Each packet here comes from red1 and wraps a datagram that blue2 would get, were it decapsulated.
"""

from socket import IPPROTO_DSTOPTS, IPPROTO_HOPOPTS, IPPROTO_IPV6, IPPROTO_ROUTING, IPPROTO_UDP

from customers import CustomerTest, tenant_sid
from frames import DOT1AD, DOT1Q, frame, ipv6, options, srh, udp
from lab import inject, udp_transfer
from provider import H1, H2, is_tunnelled, loopback

HOST, FAR_HOST, GATEWAY = H1[1], H2[1], "2001:db8:1::2"
NEAR_BLUE, FAR_BLUE = tenant_sid(1, "blue"), tenant_sid(2, "blue")
DATAGRAM = udp(HOST, FAR_HOST)
# A SID of pe2 outside the block, so pe1 does not know of it.
UNLISTED = "fc00:7::1"
TAGS = [
    [(DOT1Q, 0)],
    [(DOT1Q, 5)],
    [(DOT1AD, 0), (DOT1Q, 0)],
    [(DOT1AD, 5), (DOT1Q, 6)],
    [(DOT1Q, 0)] * 5,
]


def tunnel(destination, source=HOST):
    return ipv6(source, destination, IPPROTO_IPV6, DATAGRAM)


def source_routed(first, then):
    return ipv6(HOST, first, IPPROTO_ROUTING, srh(IPPROTO_IPV6, [first, then], 1) + DATAGRAM)


class Cases:
    def setUp(self):
        super().setUp()
        self.blue = [self.capture(self.lab[name].ports["eth0"]) for name in ("blue1", "blue2")]

    def send(self, *packets, tags=()):
        """Returns once an ordinary datagram, sent after the packets, has crossed the network."""
        eth0 = self.lab["red1"].ports["eth0"]
        inject(eth0, *(frame(eth0, self.pe1.ports["red"], packet, tags) for packet in packets))
        udp_transfer(self.lab["red1"], self.lab["red2"], H2[0])

    def reached_blue(self):
        return [p.data for c in self.blue for p in c.packets(lambda p: p.protocol == IPPROTO_UDP)]

    def assert_refused(self, reason, *packets, tags=(), by=None):
        with self.assert_drops(by or self.pe1, {reason: len(packets)}):
            self.send(*packets, tags=tags)
        self.assertEqual(self.reached_blue(), [])

    def reload(self, words):
        self.configure(self.pe1, f"load red mode {self.mode} {words}")

    def without_a_table(self):
        self.reload("edge")
        self.pe1.ctl(f"route add {H2[0]}/32 service {tenant_sid(2, 'red')}")

    def test_control_without_edge_the_packet_reaches_blue(self):
        self.without_a_table()
        self.reload("")
        self.send(tunnel(FAR_BLUE))
        self.blue[1].wait(lambda packet: packet.data[8:] == DATAGRAM[8:])

    def check_sids_and_blocks(self):
        with_options = options(IPPROTO_DSTOPTS) + options(IPPROTO_IPV6) + DATAGRAM
        packets = [
            *map(tunnel, (NEAR_BLUE, FAR_BLUE, f"{FAR_BLUE}3", "fc00:1:ffff::1")),
            tunnel(NEAR_BLUE, source="fe80::1"),
            tunnel(FAR_BLUE, source=loopback(1)),
            source_routed(NEAR_BLUE, FAR_BLUE),
            ipv6(HOST, FAR_BLUE, IPPROTO_HOPOPTS, with_options),
        ]
        for tags in ([], *TAGS):
            with self.subTest(tags=tags):
                self.assert_refused("edge-filter", *packets, tags=tags)
        self.assert_refused("header-chain", tunnel(FAR_BLUE), tags=[(DOT1Q, 0)] * 8)

    def test_sids_and_blocks_with_a_tenant_table(self):
        self.configure(self.pe1, f"route add ::/0 table 10 service {tenant_sid(2, 'red')}")
        self.check_sids_and_blocks()

    def test_sids_and_blocks_with_the_main_table(self):
        self.without_a_table()
        self.check_sids_and_blocks()

    def test_remote_sids_and_segments_outside_the_block(self):
        self.configure(
            self.pe1,
            "remote add fc00:5:2::/48 flavors next-csid",
            "policy add other segs fc00:6::1",
        )
        self.assert_refused("edge-filter", tunnel("fc00:5:9:9::"), tunnel("fc00:6::1"))

    def test_tags_do_not_lead_out_of_the_tenants_table(self):
        for tags in TAGS:
            with self.subTest(tags=tags):
                self.assert_refused("no-route", tunnel("fd00:9::1"), tags=tags)

    def test_link_local_source_does_not_lead_out_of_the_tenants_table(self):
        packets = [tunnel(address, source="fe80::1") for address in (FAR_HOST, "fd00:9::1")]
        self.assert_refused("bad-address", *packets)

    def test_customers_srh_is_only_payload(self):
        packet = source_routed(FAR_HOST, FAR_BLUE)
        red2 = self.capture(self.lab["red2"].ports["eth0"])
        self.send(packet)
        self.assertEqual([p.data[8:] for p in red2.wait(is_tunnelled)], [packet[8:]])
        self.assertEqual(self.reached_blue(), [])

    def test_srh_or_inner_packet_sent_to_the_routers_own_address(self):
        core = self.capture(self.pe2.ports["core0"])
        for address in (GATEWAY, "fe80::2", loopback(1)):
            inner = ipv6(HOST, address, IPPROTO_IPV6, tunnel(FAR_BLUE))
            self.send(source_routed(address, FAR_BLUE), source_routed(address, NEAR_BLUE), inner)
        self.assertEqual(core.packets(lambda packet: packet.destination == FAR_BLUE), [])
        self.assertEqual(self.reached_blue(), [])

    def test_inner_packet_for_a_sid_of_the_far_router(self):
        self.configure(self.pe1, f"route add ::/0 table 10 service {tenant_sid(2, 'red')}")
        self.configure(self.pe2, f"sid add {UNLISTED} action End.DT46 table 20")
        self.assert_refused("no-route", tunnel(UNLISTED), by=self.pe2)

        # The address is now the router's too, so its stack gets the packet, and has no use for it.
        self.change(self.pe2, f"address add {UNLISTED} dev lo", f"address del {UNLISTED} dev lo")
        self.send(tunnel(UNLISTED))
        self.assertEqual(self.pe2.ctl_json(f"sid show {UNLISTED}")[0]["packets"], 0)
        self.assertEqual(self.reached_blue(), [])


class Tc(Cases, CustomerTest):
    mode = "tc"


class Native(Cases, CustomerTest):
    mode = "native"
