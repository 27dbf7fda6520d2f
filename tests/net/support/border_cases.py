"""What every tenant may do at its gateway, and may not, whatever its device is."""

import socket

from border import CORE, CORE_NEIGHBOR, FAMILIES, LINK_LOCAL, LOOPBACK, PUBLIC, UPLINK, WILDCARDS
from border import received
from crafted import BROADCAST, ECHO, ECHO_REPLY, PORT_UNREACHABLE, TIME_EXCEEDED, TOO_BIG
from crafted import extended, icmp, tunnelled, udp
from frames import DOT1Q, srh

SERVICE_PORT, TRACEROUTE_PORT = 7, 33434


class GatewayCases:
    """For a BorderTest."""

    def each_tenant(self):
        return [(tenant, family) for tenant in self.setup.tenants for family in FAMILIES]

    def test_each_tenant_reaches_its_far_site_alone(self):
        for tenant, family in self.each_tenant():
            with self.subTest(tenant=tenant, family=family):
                host, far = tenant.host[family], tenant.far_host[family]
                # The first of each fills the caches, and the others may take the fast path.
                self.border.send(tenant.name, *[udp(host, far)] * 3)
                self.border.send_from_afar(tenant, *[udp(far, host)] * 3)
                self.assert_sent(tenant, near=[udp(far, host)] * 3, far=[udp(host, far)] * 3)

    def test_both_sites_ping_the_gateway(self):
        for tenant, family in self.each_tenant():
            with self.subTest(tenant=tenant, family=family):
                host, far = tenant.host[family], tenant.far_host[family]
                gateway = tenant.gateway[family]
                self.border.send(tenant.name, icmp(host, gateway, ECHO, b"near", 1))
                self.border.send_from_afar(tenant, icmp(far, gateway, ECHO, b"far", 2))
                self.assert_sent(
                    tenant,
                    near=[icmp(gateway, host, ECHO_REPLY, b"near", 1)],
                    far=[icmp(gateway, far, ECHO_REPLY, b"far", 2)],
                )

    def test_traceroute_ends_at_the_gateway(self):
        for tenant, family in self.each_tenant():
            with self.subTest(tenant=tenant, family=family):
                host, far = tenant.host[family], tenant.far_host[family]
                gateway = tenant.gateway[family]
                probes = [udp(s, gateway, port=TRACEROUTE_PORT, hop_limit=1) for s in (host, far)]
                self.border.send(tenant.name, probes[0])
                self.border.send_from_afar(tenant, probes[1])
                self.assert_sent(
                    tenant,
                    near=[icmp(gateway, host, PORT_UNREACHABLE, probes[0])],
                    far=[icmp(gateway, far, PORT_UNREACHABLE, probes[1])],
                )

    def test_traceroute_shows_the_gateway_on_the_way(self):
        for tenant, family in self.each_tenant():
            with self.subTest(tenant=tenant, family=family):
                host, far = tenant.host[family], tenant.far_host[family]
                gateway = tenant.device_addresses[family]
                probes = udp(host, far, hop_limit=1), udp(far, host, hop_limit=1)
                self.border.send(tenant.name, probes[0])
                self.border.send_from_afar(tenant, probes[1])
                self.assert_sent(
                    tenant,
                    near=[icmp(gateway, host, TIME_EXCEEDED, probes[0])],
                    far=[icmp(gateway, far, TIME_EXCEEDED, probes[1])],
                )

    def test_a_service_bound_to_the_tenants_device_answers(self):
        for tenant, family in self.each_tenant():
            device = f"{tenant.name}-vrf" if tenant.in_vrf else tenant.name
            with (
                self.subTest(tenant=tenant, family=family),
                self.border.listen(WILDCARDS[family], SERVICE_PORT, device) as service,
            ):
                host, gateway = tenant.host[family], tenant.device_addresses[family]
                question = udp(host, gateway, b"question", SERVICE_PORT)
                self.border.send(tenant.name, question, to=tenant.device_mac)
                self.border.settle()
                ((data, sender),) = received(service)
                self.assertEqual((data, sender[0]), (b"question", host))
                if family and not self.setup.subnets_in_main:
                    continue  # IPv6 sends nothing without a route, even from a bound socket
                service.sendto(data, sender)
                self.assert_sent(tenant, [udp(gateway, host, b"question", 4000, SERVICE_PORT)])

    def foreign_addresses(self, tenant, family):
        gateways = {other.gateway for other in self.setup.tenants} - {tenant.gateway}
        return [pair[family] for pair in (CORE, UPLINK, PUBLIC, LOOPBACK, *gateways)]

    def test_no_other_address_of_the_node_is_reached(self):
        services = [self.listen(wildcard, SERVICE_PORT) for wildcard in WILDCARDS]
        for tenant, family in self.each_tenant():
            with self.subTest(tenant=tenant, family=family):
                for address in self.foreign_addresses(tenant, family):
                    near, far = (
                        [udp(source, address, port=SERVICE_PORT), icmp(source, address, ECHO)]
                        for source in (tenant.host[family], tenant.far_host[family])
                    )
                    self.border.send(tenant.name, *near)
                    self.border.send(tenant.name, *near, to=BROADCAST)
                    self.border.send(tenant.name, *near, tags=[(DOT1Q, 0xE000)])
                    self.border.send(tenant.name, *near, to=BROADCAST, tags=[(DOT1Q, 0)] * 2)
                    self.border.send_from_afar(tenant, *far)
                types = {p.payload[0] for site in self.sent_within(tenant) for p in site}
                self.assertNotIn(ECHO_REPLY[family][0], types)
                self.assertEqual(received(services[family]), [])

    def test_segments_sent_to_the_gateway_are_not_followed(self):
        with self.assert_drops(self.pe, {"tenant-border": 3 * len(self.setup.tenants)}):
            for tenant in self.setup.tenants:
                gateway, victim = tenant.gateway[1], "fc00:1:2:77::"
                near, on_link, far = (
                    extended(udp(source, to), socket.IPPROTO_ROUTING, srh(0, [to, victim], 1))
                    for source, to in (
                        (tenant.host[1], gateway),
                        (tenant.host[1], LINK_LOCAL),
                        (tenant.far_host[1], gateway),
                    )
                )
                self.border.send(tenant.name, near, on_link)
                self.border.send_from_afar(tenant, far)
            self.assert_silence()

    def test_a_packet_behind_a_finished_srh_is_not_unpacked(self):
        with self.assert_drops(self.pe, {"tenant-border": 4 * len(self.setup.tenants)}):
            for tenant, family in self.each_tenant():
                gateway = tenant.gateway[1]
                inner = udp(tenant.host[family], CORE_NEIGHBOR[family])
                finished = socket.IPPROTO_ROUTING, srh(0, [gateway], 0)
                near, far = (
                    extended(tunnelled(source, gateway, inner), *finished)
                    for source in (tenant.host[1], tenant.far_host[1])
                )
                self.border.send(tenant.name, near)
                self.border.send_from_afar(tenant, far)
            self.assert_silence()

    def test_an_error_about_the_core_teaches_the_kernel_nothing(self):
        for tenant, family in self.each_tenant():
            gateway = tenant.gateway[family]
            for sender in (gateway, CORE[family]):
                quote = icmp(sender, CORE_NEIGHBOR[family], ECHO_REPLY)
                error = icmp(tenant.host[family], gateway, TOO_BIG, quote, 1300)
                self.border.send(tenant.name, error)
                self.border.send_from_afar(tenant, error)
        self.assert_silence()
        self.assertEqual(self.border.route_cache(), [])
