"""What works under the kernel's own forwarding works under ours: addresses, NAT and tunnels."""

import random
import socket

from lab import ping, tcp_transfer, udp_transfer
from lab.traffic import family_of
from provider import (
    DEFAULTS,
    EASTWARD,
    H1,
    H2,
    ProviderTest,
    end,
    is_tunnelled,
    service,
    steer,
)

GATEWAYS = ("192.0.2.2", "2001:db8:1::2")
ALL_EASTWARD = steer(DEFAULTS, end(2), service(3))


def is_bare_data(packet):
    return packet.protocol in (socket.IPPROTO_TCP, socket.IPPROTO_UDP)


class OwnAddresses:
    """Under default routes of ours, and with no route of the kernel's that could tell."""

    def setUp(self):
        super().setUp()
        self.configure(pe1=ALL_EASTWARD)
        self.change(self.pe1, "route del default", "route add default via 10.0.12.2")
        self.core = self.capture(self.p.ports["west"])

    def test_load_adds_no_route_or_rule_that_could_be_removed(self):
        for family in ("-4", "-6"):
            routes = self.pe1.run("ip", family, "route", "show", "table", "all").stdout
            self.assertNotIn("unreachable", routes)
            rules = self.pe1.run("ip", family, "rule").stdout
            self.assertEqual(rules, self.h1.run("ip", family, "rule").stdout)
        for gateway in GATEWAYS:
            tcp_transfer(self.h1, self.pe1, gateway, size=1000)
        self.assertEqual(self.core.packets(is_tunnelled), [])

    def test_an_address_is_the_nodes_from_its_first_packet_until_it_goes(self):
        for address, device in (
            ("203.0.113.7", "lo"),
            ("203.0.113.8", "east"),
            ("2001:db8:7::7", "lo"),
            ("2001:db8:7::8", "east"),
        ):
            with self.subTest(address):
                self.assertEqual(ping(self.h1, H2[":" in address]), 1)
                self.core.clear()
                self.pe1.ip(f"address add {address} dev {device}{' nodad' * (':' in address)}")
                self.pe1.run("ping", "-c1", "-w3", "-i0.01", address)
                udp_transfer(self.h1, self.pe1, address)
                self.assertEqual(self.core.packets(is_tunnelled), [])
                self.pe1.ip(f"address del {address} dev {device}")
                self.let_caches_expire()
                with self.h1.socket(family_of(address), socket.SOCK_DGRAM) as sender:
                    sender.sendto(b"on", (address, 9))
                self.core.wait(lambda p, a=address: p.inner and p.inner.destination == a)

    def test_a_subnet_on_lo_and_a_local_route_are_the_nodes(self):
        self.change(self.pe1, "address add 10.8.0.1/16 dev lo", "address del 10.8.0.1/16 dev lo")
        udp_transfer(self.h1, self.pe1, "10.8.200.3")
        route = "local 10.9.0.0/16 dev lo"
        self.change(self.pe1, f"route add {route}", f"route del {route}")
        self.configure(pe1=ALL_EASTWARD)
        udp_transfer(self.h1, self.pe1, "10.9.200.3")
        self.assertEqual(self.core.packets(is_tunnelled), [])


class DeviceSettings:
    def switch_off(self, node, key):
        node.sysctl({key: 0})
        self.addCleanup(self.let_caches_expire)
        self.addCleanup(node.sysctl, {key: 1})
        self.let_caches_expire()

    def test_ipv6_is_forwarded_by_the_switch_of_the_whole_node(self):
        """A server switches a device's own off in order to take router advertisements there."""
        self.configure()
        for node in self.routers:
            for device in node.ports:
                self.switch_off(node, f"net.ipv6.conf.{device}.forwarding")
        for address in H2:
            tcp_transfer(self.h1, self.h2, address, size=10_000)
        self.assert_no_drops()

    def test_ipv4_is_not_steered_from_a_device_that_does_not_forward_it(self):
        self.configure()
        self.assertEqual(ping(self.h1, H2[0]), 1)
        self.switch_off(self.pe1, "net.ipv4.conf.ce0.forwarding")
        core = self.capture(self.p.ports["west"])
        for address in H2:
            with self.h1.socket(family_of(address), socket.SOCK_DGRAM) as sender:
                sender.sendto(b"on", (address, 9))
        core.wait(is_tunnelled)
        self.assertEqual([p.inner.destination for p in core.packets(is_tunnelled)], [H2[1]])


class Nat:
    VIRTUAL = ("203.0.113.80", "2001:db8:80::80")

    def setUp(self):
        super().setUp()
        self.configure()
        rules = "".join(
            f"add rule inet t c {family} daddr {virtual} dnat {family} to {real};"
            for family, virtual, real in zip(("ip", "ip6"), self.VIRTUAL, H2)
        )
        chain = "add chain inet t c { type nat hook prerouting priority -100; };"
        self.pe1.run("nft", f"add table inet t; {chain} {rules}")
        self.addCleanup(self.pe1.run, "nft", "delete table inet t")

    def converse(self, virtual, real):
        """TCP takes an answer only from the address that it asked."""
        data = random.randbytes(50_000)
        with (
            self.h2.socket(family_of(real), socket.SOCK_STREAM) as listener,
            self.h1.socket(family_of(real), socket.SOCK_STREAM) as client,
        ):
            listener.bind((real, 0))
            listener.listen()
            client.settimeout(10)
            client.connect((virtual, listener.getsockname()[1]))
            with listener.accept()[0] as server:
                server.settimeout(10)
                for sender, receiver in ((client, server), (server, client)):
                    sender.sendall(data)
                    with receiver.makefile("rb") as stream:
                        self.assertEqual(stream.read(len(data)), data)

    def test_a_translated_packet_is_steered_and_its_answer_translated_back(self):
        core = self.capture(self.p.ports["west"])
        for virtual, real in zip(self.VIRTUAL, H2):
            self.converse(virtual, real)
            tcp_transfer(self.h1, self.h2, real, size=50_000)
            tcp_transfer(self.h2, self.h1, H1[":" in real], size=50_000)
        self.assertEqual(core.packets(is_bare_data), [])
        self.assert_no_drops()

    def test_the_node_takes_one_hop_from_it(self):
        far = self.capture(self.h2.ports["eth0"])
        for virtual, real in zip(self.VIRTUAL, H2):
            for address in (virtual, real):
                with self.h1.socket(family_of(address), socket.SOCK_DGRAM) as sender:
                    sender.sendto(b"on", (address, 9))
        self.assertEqual([packet.hop_limit for packet in far.wait(is_bare_data, 4)], [62] * 4)


class HostTunnels:
    """The hosts keep their default offloads, so TCP reaches the headend as large packets."""

    def join(self, outer, *options):
        for number, (host, near, far) in enumerate(((self.h1, H1, H2), (self.h2, H2, H1)), 1):
            host.ip(
                f"link add vx0 up type vxlan id 7 local {near[outer]} remote {far[outer]}"
                f" dstport 4789 dev eth0 {' '.join(options)}",
                f"address add 172.16.0.{number}/24 dev vx0",
                f"address add fd16::{number}/64 dev vx0 nodad",
            )
            self.addCleanup(host.ip, "link del vx0")

    def check(self):
        before = self.pe1.ctl_json("stats")["events"]["segmented"]
        for address in ("172.16.0.2", "fd16::2"):
            tcp_transfer(self.h1, self.h2, address)
        self.assertGreater(self.pe1.ctl_json("stats")["events"]["segmented"], before)
        self.assert_no_drops()

    def test_vxlan_over_ipv4(self):
        self.configure()
        self.join(0, "noudpcsum")
        self.check()

    def test_vxlan_over_ipv6_with_checksums(self):
        self.configure()
        self.join(1)
        self.check()

    def test_tcp_and_vxlan_through_a_hub(self):
        """The second tunnel of a packet that this node has just taken out of the first."""
        self.configure(
            pe1=steer(("198.51.100.0/24",), service(2)),
            p=steer(("198.51.100.0/24",), service(3)),
        )
        tcp_transfer(self.h1, self.h2, H2[0])
        self.join(0)
        self.check()

    def test_plain_tcp_is_not_segmented(self):
        self.configure(pe1=EASTWARD)
        before = self.pe1.ctl_json("stats")["events"]["segmented"]
        tcp_transfer(self.h1, self.h2, H2[0])
        self.assertEqual(self.pe1.ctl_json("stats")["events"]["segmented"], before)


class OwnAddressesTc(OwnAddresses, ProviderTest):
    mode = "tc"


class OwnAddressesNative(OwnAddresses, ProviderTest):
    mode = "native"


class DeviceSettingsTc(DeviceSettings, ProviderTest):
    mode = "tc"


class DeviceSettingsNative(DeviceSettings, ProviderTest):
    mode = "native"


class NatTc(Nat, ProviderTest):
    mode = "tc"


class NatNative(Nat, ProviderTest):
    mode = "native"


class HostTunnelsTc(HostTunnels, ProviderTest):
    mode = "tc"


class HostTunnelsNative(HostTunnels, ProviderTest):
    mode = "native"
