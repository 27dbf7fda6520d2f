"""Path MTU discovery, wherever the narrow link is, and the ICMP rate limit."""

import socket

from base import let_time_pass
from lab import ping, wait_until
from sizes_base import (
    ENCAP_BYTES,
    INLINE,
    INLINE_BYTES,
    THROUGH_KERNEL,
    TIMEOUT,
    SizesTest,
)

NARROW = 1400
TIME_EXCEEDED = 11


class Cases:
    def path_mtu(self, source, address):
        (route,) = source.ip_json(f"route get {address}")
        return route.get("metrics", [{}])[0].get("mtu", self.mtu)

    def discover_by_ping(self, source, address):
        """Each run ends at its first answer or error. Each link may cause one error."""
        for _ in range(3):
            size = self.path_mtu(source, address) - (48 if ":" in address else 28)
            command = f"ping -n -M do -c 1 -i 0.02 -w {TIMEOUT} -s {size} {address}"
            result = source.run(*command.split(), check=False)
            if not result.returncode:
                return
        self.fail(result.stdout + result.stderr)

    def discover_by_tcp(self, source, address):
        self.assert_tcp_arrives(address, source=source, size=200_000)

    def check_discovery(self, mtu, families=slice(None)):
        """For a host behind the headend, and for the headend itself."""
        for source in (self.h1, self.pe1):
            for discover in (self.discover_by_ping, self.discover_by_tcp):
                for address in self.new_addresses()[families]:
                    with self.subTest(source=source, by=discover.__name__, address=address):
                        discover(source, address)
                        self.assertEqual(self.path_mtu(source, address), mtu)

    def check_inline_discovery(self, mtu):
        self.steer(INLINE)
        # An error about its own ping also teaches the headend's kernel an MTU for the first SID.
        self.addCleanup(self.pe1.run, "ip", "-6", "route", "flush", "cache")
        self.check_discovery(mtu, families=slice(1, None))

    def test_headend_link_cilium_22294(self):
        self.check_discovery(1500 - ENCAP_BYTES)

    def test_link_behind_a_sid(self):
        self.set_mtu(NARROW, self.p.ports["east"])
        self.check_discovery(NARROW - ENCAP_BYTES)

    def test_link_behind_a_kernel_router(self):
        self.steer(THROUGH_KERNEL)
        self.set_mtu(NARROW, self.p.ports["east"])
        before = self.kernel_counters(self.p)
        self.check_discovery(NARROW - ENCAP_BYTES)
        self.assertIn("Icmp6OutPktTooBigs", self.kernel_counters(self.p) - before)

    def test_link_after_decapsulation(self):
        self.set_mtu(NARROW, self.pe2.ports["ce0"])
        self.check_discovery(NARROW)

    def test_inline_headend_link(self):
        self.check_inline_discovery(1500 - INLINE_BYTES)

    def test_inline_link_behind_a_sid(self):
        self.set_mtu(NARROW, self.p.ports["east"])
        self.check_inline_discovery(NARROW - INLINE_BYTES)

    def test_inline_link_after_the_header_is_popped(self):
        self.set_mtu(NARROW, self.pe2.ports["ce0"])
        self.check_inline_discovery(NARROW)


class Tc(Cases, SizesTest):
    mode = "tc"

    def test_icmp_rate_limit(self):
        self.assertEqual(ping(self.h1, self.ipv4), 1)
        sender = self.enterContext(self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
        capture = self.capture(self.h1.ports["eth0"])

        def is_answer(packet):
            return (packet.protocol, packet.payload[0]) == (socket.IPPROTO_ICMP, TIME_EXCEEDED)

        def answers_to(count):
            capture.clear()
            before = self.counters(self.pe1)
            for _ in range(count):
                sender.sendto(b"", (self.ipv4, 9))
            wait_until(lambda: (self.counters(self.pe1) - before)["hop-limit"] == count, "drops")
            limited = (self.counters(self.pe1) - before)["icmp-limited"]
            return len(capture.wait(is_answer, count - limited))

        # At 1,000 a second, a burst of 50 is earned back in 50 ms.
        let_time_pass(0.05)
        self.assertEqual(answers_to(50), 50)
        self.assertLess(answers_to(5000), 5000)
        let_time_pass(0.05)
        self.assertEqual(answers_to(50), 50)


class Native(Cases, SizesTest):
    mode = "native"
