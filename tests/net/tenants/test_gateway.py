"""What a tenant sends to the node itself stays in that tenant, and so does the answer."""

import socket
from dataclasses import replace

from border import FAMILIES, LINK_LOCAL, NEIGHBOR_LINK_LOCAL, NEIGHBOR_MAC, WILDCARDS
from border import Border, BorderTest, Setup, Tenant, received
from border_cases import SERVICE_PORT, GatewayCases
from crafted import ACK, BROADCAST, ECHO, ECHO_REPLY, PORT_UNREACHABLE, SYN
from crafted import arp, ethernet, extended, fragments, icmp, source_route, tcp, udp
from frames import DOT1Q, options, packed
from lab import GSRV6CTL
from many_flows_base import HIDE_BTF

# The main table leads to red's site, and so the kernel's own answers to blue would go there.
RED, BLUE, GREEN = Tenant("red", 10, 1), Tenant("blue", 20, 1), Tenant("green", 30, 3)
SETUP = Setup((RED, BLUE, GREEN), seg6_devices=("core0", "red"))
DHCP_SERVER, DHCP_CLIENT = 67, 68
MLD_REPORT = None, (143, 0)
SOLICITATION, ADVERTISEMENT = (None, (135, 0)), 136


class Cases(GatewayCases):
    def test_a_priority_tag_changes_nothing(self):
        for host, gateway in zip(BLUE.host, BLUE.gateway):
            self.border.send("blue", icmp(host, gateway, ECHO), tags=[(DOT1Q, 0xA000)])
            self.assert_sent(BLUE, [icmp(gateway, host, ECHO_REPLY)])

    def test_what_only_the_kernel_could_answer_is_dropped(self):
        packets = [
            icmp(BLUE.host[0], BLUE.gateway[0], ECHO, options=bytes([1] * 4)),
            extended(icmp(BLUE.host[1], BLUE.gateway[1], ECHO), 60, options(0)),
            icmp(BLUE.host[1], LINK_LOCAL, (None, (200, 0))),
        ]
        for host, gateway in zip(BLUE.host, BLUE.gateway):
            packets += [tcp(host, gateway), *fragments(icmp(host, gateway, ECHO, bytes(40)), 1)]
        with self.assert_drops(self.pe, {"tenant-border": 3 * len(packets)}):
            self.border.send("blue", *packets)
            self.border.send("blue", *packets, to=BROADCAST)
            self.border.send("blue", *packets, tags=[(DOT1Q, 0)])
            self.assert_silence()

    def test_no_group_address_is_answered_into_another_tenant(self):
        groups = ("255.255.255.255", "10.1.0.255", "224.0.0.1"), ("ff02::1", "2001:db8:1::")
        pings = [icmp(BLUE.host[f], group, ECHO) for f in FAMILIES for group in groups[f]]
        with self.assert_drops(self.pe, {"tenant-border": 2 * len(pings)}):
            self.border.send("blue", *pings)
            self.border.send("blue", *pings, to=BROADCAST)
            self.assert_silence()
        self.border.send("red", *pings)
        near, _ = self.sent_within(RED)
        self.assertCountEqual([packet.payload[0] for packet in near], [0, 0, 0, 129, 129])

    def test_the_link_local_gateway_answers(self):
        for source in (NEIGHBOR_LINK_LOCAL, BLUE.host[1]):
            self.border.send("blue", icmp(source, LINK_LOCAL, ECHO))
            self.assert_sent(BLUE, [icmp(LINK_LOCAL, source, ECHO_REPLY)])

    def test_another_nodes_link_local_address_is_not_forwarded_to(self):
        """The kernel would try, and send Time Exceeded by the main table."""
        with self.assert_drops(self.pe, {"tenant-border": 1}):
            self.border.send("blue", icmp(BLUE.host[1], "fe80::9", SOLICITATION, hop_limit=1))
            self.assert_silence()

    def test_the_unspecified_address_gets_no_answer(self):
        with self.assert_drops(self.pe, {"tenant-border": 1}):
            self.border.send("red", tcp("::", RED.gateway[1]))
            report = icmp("::", "ff02::16", MLD_REPORT, hop_limit=1)
            self.border.send("red", extended(report, 0, options(0)), to="33:33:00:00:00:16")
            self.assert_silence()

    def test_an_unknown_option_in_a_broadcast_frame_gets_no_error(self):
        unknown = bytes([0, 0, 0x9E, 4, 0, 0, 0, 0])
        packet = extended(udp(BLUE.host[1], BLUE.far_host[1]), socket.IPPROTO_HOPOPTS, unknown)
        with self.assert_drops(self.pe, {"tenant-border": 1}):
            self.border.send("blue", packet, to=BROADCAST)
            self.assert_silence()

    def test_a_source_route_is_not_followed(self):
        option = source_route("10.200.0.1")
        quote = udp(RED.gateway[0], RED.host[0])
        error = icmp(RED.host[0], RED.gateway[0], PORT_UNREACHABLE, quote, options=option)
        with self.assert_drops(self.pe, {"tenant-border": 3}):
            self.border.send("red", udp(RED.host[0], RED.gateway[0], options=option), error)
            self.border.send_from_afar(RED, udp(RED.far_host[0], RED.gateway[0], options=option))
            self.assert_silence()

    def test_fragments_are_answered_where_the_kernel_leads_back(self):
        for host, gateway in zip(GREEN.host, GREEN.gateway):
            self.border.send("green", *fragments(icmp(host, gateway, ECHO, bytes(40)), 2))
            self.assert_sent(GREEN, [icmp(gateway, host, ECHO_REPLY, bytes(40))])

    def test_arp_is_answered_for_the_tenants_own_gateway_only(self):
        host, gateway = BLUE.host[0], BLUE.gateway[0]
        with self.assert_drops(self.pe, {"tenant-border": 2}):
            for tags in ([], [(DOT1Q, 0)]):
                request = arp(NEIGHBOR_MAC, host, GREEN.gateway[0])
                self.border.send("blue", request, to=BROADCAST, tags=tags)
            self.assert_silence()
        self.border.send("blue", arp(NEIGHBOR_MAC, host, gateway), to=BROADCAST)
        reply = ethernet(BLUE.mac, NEIGHBOR_MAC, arp(BLUE.mac, gateway, host, NEIGHBOR_MAC))
        self.assertEqual(self.border.collect(), {"blue": [reply]})

    def test_neighbour_discovery_finds_the_tenants_own_gateway_only(self):
        for target in (GREEN.gateway[1], BLUE.gateway[1]):
            body = packed(target) + bytes([1, 1, 2, 0, 0, 0, 0, 1])
            request = icmp(BLUE.host[1], "ff02::1:ff00:2", SOLICITATION, body, hop_limit=255)
            self.border.send("blue", request, to="33:33:ff:00:00:02")
        near, _ = self.sent_within(BLUE)
        answers = [(packet.payload[0], packet.payload[8:24]) for packet in near]
        self.assertEqual(answers, [(ADVERTISEMENT, packed(BLUE.gateway[1]))])

    def test_a_host_may_have_another_tenants_gateway_address(self):
        for address, far in zip(GREEN.gateway, BLUE.far_host):
            for words in (f"route {{}} {address} dev blue table 20",
                          f"neighbour {{}} {address} lladdr {NEIGHBOR_MAC} dev blue"):
                self.pe.ip(words.format("add"))
                self.addCleanup(self.pe.ip, words.format("del"))
            self.let_caches_expire()
            self.border.send("blue", udp(address, far))
            self.border.send_from_afar(BLUE, udp(far, address))
            self.assert_sent(BLUE, near=[udp(far, address)], far=[udp(address, far)])

    def test_a_service_for_everyone_serves_those_whom_the_kernel_leads_back_to(self):
        for family in FAMILIES:
            service = self.listen(WILDCARDS[family], SERVICE_PORT)
            self.listen(WILDCARDS[family], SERVICE_PORT, kind=socket.SOCK_STREAM)
            for tenant in (RED, GREEN, BLUE):
                host, gateway = tenant.host[family], tenant.gateway[family]
                is_served = tenant != BLUE
                with self.assert_drops(self.pe, {} if is_served else {"tenant-border": 2}):
                    requests = (kind(host, gateway, port=SERVICE_PORT) for kind in (udp, tcp))
                    self.border.send(tenant.name, *requests)
                    near, _ = self.sent_within(tenant)
                self.assertEqual([p.payload[13] for p in near], [SYN | ACK] * is_served)
                self.assertEqual([data for data, _ in received(service)], [b"data"] * is_served)

    def test_tcp_bound_to_the_tenants_device_answers(self):
        for wildcard, host, gateway in zip(WILDCARDS, BLUE.host, BLUE.gateway):
            self.listen(wildcard, SERVICE_PORT, "blue", socket.SOCK_STREAM)
            self.border.send("blue", tcp(host, gateway, port=SERVICE_PORT))
            near, _ = self.sent_within(BLUE)
            self.assertEqual([(p.source, p.payload[13]) for p in near], [(gateway, SYN | ACK)])

    def test_dhcp_works_in_every_tenant(self):
        for tenant in SETUP.tenants:
            with self.border.listen("0.0.0.0", DHCP_SERVER, tenant.name) as server:
                server.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                for source in ("0.0.0.0", tenant.host[0]):
                    request = udp(source, "255.255.255.255", b"request", DHCP_SERVER, DHCP_CLIENT)
                    self.border.send(tenant.name, request, to=BROADCAST)
                self.border.settle()
                self.assertEqual([data for data, _ in received(server)], [b"request"] * 2)
                server.sendto(b"offer", ("255.255.255.255", DHCP_CLIENT))
            offer = udp(tenant.gateway[0], "255.255.255.255", b"offer", DHCP_CLIENT, DHCP_SERVER)
            self.assert_sent(tenant, [offer])


class Tc(Cases, BorderTest):
    setup = SETUP


class Native(Cases, BorderTest):
    setup = replace(SETUP, mode="native")


class Generic(Cases, BorderTest):
    setup = replace(SETUP, mode="generic")


class Peer(Cases, BorderTest):
    setup = replace(SETUP, mode="peer")


class WithoutBtf(Cases, BorderTest):
    """The programs cannot read the kernel, so the loader tells them the node's addresses."""

    setup = SETUP

    @classmethod
    def open_border(cls):
        border = Border()
        cls.addClassCleanup(border.lab.close)
        border.pe.ip("link add name first type veth")
        border.pe.run("unshare", "-m", "sh", "-c", HIDE_BTF, "sh", GSRV6CTL, "load", "first")
        return border


class WithoutKernelRoutes(GatewayCases, BorderTest):
    """The kernel's stack could answer no tenant."""

    setup = replace(SETUP, default_device=None, subnets_in_main=False)


class WithDefaultRoutes(GatewayCases, BorderTest):
    setup = replace(SETUP, mode="native", steers_everything=True)


class StackedDevices(GatewayCases, BorderTest):
    setup = Setup(
        (RED, Tenant("blue", 20, 1, "macvlan"), Tenant("green", 30, 1, "bridge"),
         Tenant("pink", 40, 1, "vrrp"), Tenant("grey", 50, 5, "vrrp")),
        mode="native",
    )
