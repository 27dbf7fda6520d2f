"""What ICMP errors teach the node, where its own errors go, and their budget: each per tenant."""

import socket
import time
from dataclasses import replace
from ipaddress import ip_address

from border import CORE, CORE_NEIGHBOR, FAMILIES, FAR_SOURCE, LINK_LOCAL, LOOPBACK
from border import NEIGHBOR_LINK_LOCAL, PUBLIC, PUBLIC_HOST, SOURCE, UPLINK
from border import BorderTest, Setup, Tenant
from crafted import BROADCAST, ECHO, ECHO_REPLY, PARAMETER_PROBLEM, PORT_UNREACHABLE, REDIRECT
from crafted import TIME_EXCEEDED, TOO_BIG, extended, icmp, tunnelled, udp
from frames import options, packed
from lab import parse_frame

RED, BLUE = Tenant("red", 10, 1), Tenant("blue", 20, 1)
SETUP = Setup((RED, BLUE))
LARGE = bytes(1400)
# A reduced encapsulation with one segment has only the outer IPv6 header.
OVERHEAD, PATH_MTU = 40, 1400
# How much of a packet an error quotes (RFC 1812, 4.3.2.3; RFC 4443, 2.4).
QUOTED = (576 - 28, 1280 - 48)
BURST = 64


def after(address, steps):
    return str(ip_address(address) + steps)


class Cases:
    # The data plane keeps a path MTU for ten minutes, so each case takes far hosts of its own.
    far_hosts_used = 0

    def large_packet(self, family):
        Cases.far_hosts_used += 1
        return udp(RED.host[family], after(RED.far_host[family], Cases.far_hosts_used), LARGE)

    def in_tunnel(self, tenant, packet):
        """The packet as the core gets it, which is what a router there would quote."""
        self.border.send(tenant.name, packet)
        sent = self.border.collect()
        self.assertEqual(list(sent), ["core0"])
        (outer,) = map(parse_frame, sent["core0"])
        self.assertEqual((outer.destination, outer.payload[-1400:]), (tenant.far_sid, LARGE))
        return outer.data

    def assert_refused(self, tenant, family, packet, mtu):
        with self.assert_drops(self.pe, {"too-big": 1}):
            self.border.send(tenant.name, packet)
            quote = packet[: QUOTED[family]]
            error = icmp(tenant.gateway[family], tenant.host[family], TOO_BIG, quote, mtu)
            self.assert_sent(tenant, [error])

    def too_big(self, outer, mtu=PATH_MTU, source=CORE_NEIGHBOR[1], to=SOURCE):
        return icmp(source, to, TOO_BIG, outer[:200], mtu)

    def forget_the_kernels_lessons(self):
        """It too believes the core's messages."""
        self.addCleanup(self.pe.run, "ip", "-6", "route", "flush", "cache")

    def test_the_core_teaches_only_the_tenant_that_it_quotes(self):
        self.forget_the_kernels_lessons()
        for family in FAMILIES:
            for taught, other in ((RED, BLUE), (BLUE, RED)):
                packet = self.large_packet(family)
                self.border.send("core0", self.too_big(self.in_tunnel(taught, packet)))
                self.assert_refused(taught, family, packet, PATH_MTU - OVERHEAD)
                self.in_tunnel(other, packet)

    def test_a_faulty_message_teaches_nothing(self):
        self.forget_the_kernels_lessons()
        for family in FAMILIES:
            packet = self.large_packet(family)
            outer = self.in_tunnel(RED, packet)
            good = self.too_big(outer)
            foreign = outer[:8] + packed(CORE[1]) + outer[24:]
            for fault, message in {
                "checksum": good[:-1] + b"\x01",
                "addressee": self.too_big(outer, to=CORE[1]),
                "below the minimum": self.too_big(outer, 1279),
                "another's tunnel": self.too_big(foreign, to=CORE[1]),
            }.items():
                with self.subTest(fault, family=family):
                    self.border.send("core0", message)
                    self.in_tunnel(RED, packet)
            self.border.send("core0", good, self.too_big(outer, 1600))
            self.assert_refused(RED, family, packet, PATH_MTU - OVERHEAD)

    def test_no_customer_teaches_anything_about_a_tunnel(self):
        """Even one that knows the very bytes of blue's packet."""
        packets = [self.large_packet(family) for family in FAMILIES]
        learned = self.events("path-mtu-learned")
        addressees = (RED.gateway[1], LINK_LOCAL, "ff02::1", "2001:db8:1::", RED.sid, BLUE.sid)
        addressees += (SOURCE, CORE[1], UPLINK[1], PUBLIC[1])
        for packet in packets:
            outer = self.in_tunnel(BLUE, packet)
            for to in addressees:
                for source in (RED.host[1], PUBLIC_HOST[1], NEIGHBOR_LINK_LOCAL, CORE_NEIGHBOR[1]):
                    plain = self.too_big(outer, source=source, to=to)
                    messages = [plain, extended(plain, socket.IPPROTO_DSTOPTS, options(0))]
                    # For a quoted ping the kernel needs no socket, and lowers the route's MTU.
                    for sender in (SOURCE, to):
                        ping = icmp(sender, BLUE.far_sid, ECHO)
                        messages.append(self.too_big(ping, source=source, to=to))
                    for link in ("red", "public"):
                        self.border.send(link, *messages)
                        self.border.send(link, *messages, to=BROADCAST)
                    self.border.send_from_afar(RED, *messages)
            self.border.collect()
            self.in_tunnel(BLUE, packet)
        self.assertEqual(self.events("path-mtu-learned"), learned)
        self.assertEqual(self.border.route_cache(), [])

    def test_no_error_of_a_tenant_reaches_the_cores_sockets_or_routes(self):
        for family in FAMILIES:
            client = self.listen(CORE[family], 4000)
            client.connect((CORE_NEIGHBOR[family], 9))
            quote = udp(CORE[family], CORE_NEIGHBOR[family])
            # What follows the checksum: an MTU, or a redirect's gateway.
            errors = [(kind, quote, 1300) for kind in (TOO_BIG, PORT_UNREACHABLE)]
            errors += [(kind, quote, 0) for kind in (TIME_EXCEEDED, PARAMETER_PROBLEM)]
            if family:
                errors.append((REDIRECT, packed("fe80::9") + packed(CORE_NEIGHBOR[1]), 0))
            else:
                errors.append((REDIRECT, quote, int(ip_address("10.200.0.9"))))
            groups = [("255.255.255.255", "ff02::1"), ("10.1.0.255", LINK_LOCAL)]
            for to in (RED.gateway, CORE, LOOPBACK, UPLINK, PUBLIC, *groups):
                for source in (RED.host, CORE_NEIGHBOR):
                    messages = [icmp(source[family], to[family], *e, hop_limit=255) for e in errors]
                    self.border.send("red", *messages)
                    self.border.send_from_afar(RED, *messages)
            self.assert_silence()
            self.assertEqual(client.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), 0)
            self.assertEqual(self.border.route_cache(), [])

    def test_an_error_about_the_gateways_own_answer_is_believed(self):
        for version, host, gateway in zip(("-4", "-6"), RED.host, RED.gateway):
            self.addCleanup(self.pe.run, "ip", version, "route", "flush", "cache")
            answer = icmp(gateway, host, ECHO_REPLY)
            self.border.send("red", icmp(host, gateway, TOO_BIG, answer, 1300))
            self.assert_silence()
            (route,) = self.pe.ip_json(f"route get {host}")
            self.assertEqual((route["dev"], route["metrics"]), ("red", [{"mtu": 1300}]))

    def test_thousands_of_reds_path_mtus_leave_blues(self):
        self.forget_the_kernels_lessons()
        packet, pairs = self.large_packet(1), 5000
        self.border.send("core0", self.too_big(self.in_tunnel(BLUE, packet)))
        learned = self.events("path-mtu-learned")
        far = after(RED.far_host[1], Cases.far_hosts_used)
        self.border.send("red", *(udp(after(RED.host[1], 9 + n), far) for n in range(pairs)))
        quotes = [parse_frame(frame).data for frame in self.border.collect()["core0"]]
        self.border.send("core0", *map(self.too_big, quotes))
        self.assert_silence()
        self.assertEqual(self.events("path-mtu-learned") - learned, pairs)
        self.assert_refused(BLUE, 1, packet, PATH_MTU - OVERHEAD)

    def test_a_cross_connects_error_returns_through_the_tenants_tunnel(self):
        sids = "fc00:1:1:d4::", "fc00:1:1:d6::"
        self.configure(
            f"sid add {sids[0]} action End.DX4 nh4 {BLUE.host[0]} oif blue",
            f"sid add {sids[1]} action End.DX6 nh6 {BLUE.host[1]} oif blue",
        )
        for family, far, host, gateway in zip(FAMILIES, BLUE.far_host, BLUE.host, BLUE.gateway):
            large, old = udp(far, host, bytes(1500)), udp(far, host, hop_limit=1)
            with self.assert_drops(self.pe, {"too-big": 1, "hop-limit": 1}):
                for packet in (large, old):
                    self.border.send("core0", tunnelled(FAR_SOURCE, sids[family], packet))
                errors = [
                    icmp(gateway, far, TOO_BIG, large[: QUOTED[family]], 1500),
                    icmp(gateway, far, TIME_EXCEEDED, old),
                ]
                self.assert_sent(BLUE, far=errors)


class Tc(Cases, BorderTest):
    setup = SETUP


class Native(Cases, BorderTest):
    setup = replace(SETUP, mode="native")


class Generic(Cases, BorderTest):
    setup = replace(SETUP, mode="generic")


class Peer(Cases, BorderTest):
    setup = replace(SETUP, mode="peer")


class Budget(BorderTest):
    """A spent budget takes time to refill, so each case has tenants of its own."""

    setup = Setup(tuple(Tenant(f"tenant{n}", 30 + n, 1) for n in range(5)), mode="native")

    def errors_for(self, tenant, count):
        """Sends packets of both families whose hop limit ends, from both of the tenant's sites."""
        for number in range(count):
            host, far = tenant.host[number % 2], tenant.far_host[number % 2]
            if number % 4 < 2:
                self.border.send(tenant.name, udp(host, far, hop_limit=1))
            else:
                self.border.send_from_afar(tenant, udp(far, host, hop_limit=1))
        return sum(map(len, self.sent_within(tenant)))

    def check_rate(self, rate, greedy, modest):
        self.configure(f"set icmp-rate {rate}")
        burst, sent = min(rate, BURST), 400
        limited = self.events("icmp-limited")
        start = time.monotonic()
        answered = self.errors_for(greedy, sent)
        self.assertEqual(self.errors_for(modest, burst), burst)
        self.assertGreaterEqual(answered, burst)
        self.assertLessEqual(answered, burst + rate * (time.monotonic() - start))
        self.assertEqual(self.events("icmp-limited") - limited, sent - answered)

    def test_a_low_rate_holds_for_each_tenant(self):
        self.check_rate(4, *self.setup.tenants[:2])
        self.border.send("core0", udp(CORE_NEIGHBOR[1], self.setup.tenants[0].sid))
        self.assertEqual(len(self.border.collect()["core0"]), 1, "the main table's budget")

    def test_a_high_rate_has_a_burst_of_64(self):
        self.check_rate(100, *self.setup.tenants[2:4])

    def test_a_rate_of_zero_sends_no_error(self):
        self.configure("set icmp-rate 0")
        self.assertEqual(self.errors_for(self.setup.tenants[4], 8), 0)
