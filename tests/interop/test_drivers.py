"""`mode auto` on emulated NICs with their default offloads, and Linux's own SRv6 on either side.

    west  eth0 == ce0  pe  core0 == core0  east  ce0 -- eth0  h2

`==` is a cable of scripts/vm/nics.py, and both of pe's NICs have the driver under test. Neither pe
nor east has a kernel route to the far site, so what arrives was encapsulated.
"""

import os
import socket
import unittest
from ipaddress import ip_network

from base import SharedLabTest
from lab import Capture, Node, Port, ping, tcp_transfer, udp_transfer, wait_until
from peers import EAST, H1, H2, WEST, default_routes, srh
from vm.nics import DRIVERS, PEER, mac_of

SERIES = os.environ["SERIES"]
# A path, since scripts/vm/init.sh keeps it out of /run/netns.
HARDWARE = Node("hardware", "/run/hardware")
REFUSED = 2
MTU, JUMBO_MTU = 1500, 8000
# What the core's MTU has to spare for our headers.
ROOM = 600
# 32 entries fill the largest routing header, of 520 bytes.
MOST_ENTRIES = 32
UDP, IPV6 = 17, 41


def tenant_lines(table):
    """Table 0 stands for main. Its SIDs are fc00:N::TABLE:4 and fc00:N::TABLE:6."""
    words = f"table {table}" if table else ""
    return "".join(
        f"sid add fc00:1::{table}:{version} action End.DT{version} {words}\n"
        f"route add {prefix} {words} service fc00:2::{table}:{version}\n"
        for prefix, version in zip(EAST, "46")
    )


CONFIGURATION = f"""
load ce0 core0
set source fc00:1::1
sid add fc00:1::e action End
{tenant_lines(0)}"""
TENANTS = {"red": 10, "blue": 20}


def addresses(device, subnets, number):
    networks = map(ip_network, subnets)
    return [f"address add {net[number]}/{net.prefixlen} dev {device}" for net in networks]


class DriverCases:
    driver: str
    # What `auto` must give, with the usual MTU and with jumbo frames.
    mode: str
    jumbo_mode: str
    jumbo_mtu = JUMBO_MTU

    @classmethod
    def build(cls):
        cls.pe, cls.east = cls.lab.router("pe"), cls.lab.router("east")
        cls.west, cls.h2 = cls.lab.host("west"), cls.lab.host("h2")
        cls.nics = [
            cls.take_nic(cls.west, "eth0", PEER, "west", WEST, 1),
            cls.take_nic(cls.pe, "ce0", cls.driver, "west", WEST, 2),
            cls.take_nic(cls.pe, "core0", cls.driver, "east", ["fd00::/64"], 1),
            cls.take_nic(cls.east, "core0", PEER, "east", ["fd00::/64"], 2),
        ]
        cls.veths = cls.lab.link(cls.h2, "eth0", cls.east, "ce0", EAST)
        cls.set_mtu(MTU)
        cls.west.ip(*default_routes(WEST), "sr tunsrc set 2001:db8:1::1")
        cls.h2.ip(*default_routes(EAST))
        cls.pe.ip("route add fc00:2::/32 via fd00::2")
        cls.east.ip(
            "sr tunsrc set fc00:2::1",
            "route add fc00:1::/32 via fd00::1",
            "route add blackhole fc00:2:1::/48",
            *(
                f"route add fc00:2::{table}:{version} encap seg6local "
                f"action End.DX{version} nh{version} {address} dev ce0"
                for table in (0, *TENANTS.values())
                for address, version in zip(H2, "46")
            ),
        )
        cls.answer_to(0)
        cls.configure(CONFIGURATION)

    @classmethod
    def take_nic(cls, node, name, nic, cable, subnets, number):
        mac = mac_of(nic, cable)
        (link,) = (link for link in HARDWARE.ip_json("link show") if link["address"] == mac)
        HARDWARE.ip(f"link set {link['ifname']} netns {node.netns} name {name}")
        node.ip(*addresses(name, [*subnets, "fe80::/64"], number), f"link set {name} up")
        # A namespace that is deleted gives its NICs back only some time later.
        give_back = f"link set {name} netns {HARDWARE.path} name {link['ifname']}"
        cls.addClassCleanup(node.ip, f"link set {name} down", give_back)
        return Port(node, name, 0, mac, "")

    @classmethod
    def set_mtu(cls, mtu):
        for port in (*cls.nics, *cls.veths):
            port.node.ip(f"link set {port.name} mtu {mtu + ROOM if port.name == 'core0' else mtu}")
        cls.wait_for_links()

    @classmethod
    def wait_for_links(cls):
        """A NIC may reset when its MTU or its XDP program changes."""
        for port in cls.nics:
            wait_until(port.is_ready, f"{port} to come up", timeout=60)

    @classmethod
    def configure(cls, lines):
        cls.pe.apply(lines)
        cls.wait_for_links()

    @classmethod
    def answer_to(cls, table):
        cls.east.ip(
            *(
                f"route replace {prefix} encap seg6 mode encap segs fc00:1::{table}:{version} dev core0"
                for prefix, version in zip(WEST, "46")
            )
        )

    def assert_modes(self, **expected):
        """Both by `status`, which has no warning, and by the kernel."""
        status = self.pe.ctl_json("status")
        self.assertEqual({one["dev"]: one["mode"] for one in status["interfaces"]}, expected)
        self.assertEqual(status["warnings"], [])
        in_xdp = {link["ifname"] for link in self.pe.ip_json("link show") if "xdp" in link}
        self.assertEqual(in_xdp, {name for name, mode in expected.items() if mode == "native"})

    def sent_by_xdp(self):
        return self.pe.ctl_json("stats")["events"]["xdp-forwarded"]

    def assert_carries(self, source, sink, targets, mode, mtu=MTU):
        """Ping, full datagrams and TCP, on the hook of `mode`."""
        earlier = self.sent_by_xdp()
        for address in targets:
            self.assertEqual(ping(source, address, timeout=20), 1, address)
            udp_transfer(source, sink, address, sizes=[1, mtu - 48] * 3, timeout=20)
            tcp_transfer(source, sink, address, size=200_000, timeout=60)
        self.assertEqual(self.sent_by_xdp() > earlier, mode == "native")
        self.assert_no_drops()

    def assert_transit(self, mode, mtu):
        route = f"route add {H2[1]} encap seg6 mode encap segs fc00:1::e,fc00:2::0:6 dev eth0"
        self.west.ip(route)
        self.addCleanup(self.west.ip, f"route del {H2[1]}")
        with Capture(self.nics[-1]) as capture:
            self.assert_carries(self.west, self.h2, H2[1:], mode, mtu - 80)
            arrived = {(p.source, p.routing_header) for p in capture.packets(lambda p: p.inner)}
        self.assertEqual(arrived, {(H1[1], srh(IPV6, 0, ["fc00:1::e", "fc00:2::0:6"]))})

    def test_status_reports_the_mode(self):
        self.assertIn(f"driver: {self.driver}\n", self.pe.run("ethtool", "-i", "core0").stdout)
        self.assert_modes(ce0=self.mode, core0=self.mode)

    def test_headend(self):
        self.assert_carries(self.west, self.h2, H2, self.mode)

    def test_egress(self):
        self.assert_carries(self.h2, self.west, H1, self.mode)

    def test_transit(self):
        self.assert_transit(self.mode, MTU)

    def test_every_header_length(self):
        """Encapsulation adds 40 bytes or an even multiple of 8, and insertion an odd one."""
        lines, expected = [], {}
        for count in range(1, MOST_ENTRIES + 1):
            sids = [f"fc00:2:1::{number:x}" for number in range(1, count + 1)]
            outer, inline = f"2001:db8:3::{count:x}", f"2001:db8:4::{count:x}"
            paths = [(outer, "encap", sids, srh(IPV6, count - 1, sids))]
            if count > 1:
                paths.append((inline, "inline", sids[:-1], srh(UDP, count - 1, [*sids[:-1], inline])))
            for address, mode, segments, header in paths:
                name = f"{mode}{count}"
                lines.append(f"policy add {name} mode {mode} encoding plain segs {','.join(segments)}")
                lines.append(f"route add {address}/128 policy {name}")
                expected[address] = header
        self.addCleanup(self.configure, CONFIGURATION)
        self.configure(CONFIGURATION + "\n".join(lines))
        self.assertEqual(ping(self.west, H2[1], timeout=20), 1)
        with (
            self.west.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender,
            Capture(self.nics[-1]) as capture,
        ):
            for address, header in expected.items():
                # XDP leaves one packet a second to tc, and must not get by with that one.
                payloads = [address.encode().ljust(size, b".") for size in (20, 700, MTU - 48)]
                for payload in payloads:
                    sender.sendto(payload, (address, 9))
                wait_until(
                    lambda: len(capture.packets(lambda p: p.routing_header)) >= len(payloads),
                    f"the packets for {address}, with a routing header of {len(header)} bytes",
                )
                packets = capture.packets(lambda p: p.routing_header)
                self.assertCountEqual(
                    [(p.destination, p.routing_header, (p.inner or p).payload[8:]) for p in packets],
                    [("fc00:2:1::1", header, payload) for payload in payloads],
                )
                capture.clear()
        self.assert_no_drops()

    def restore_mtu(self):
        self.set_mtu(MTU)
        self.configure(CONFIGURATION)

    def load_with_mtu(self, mtu):
        self.addCleanup(self.restore_mtu)
        self.pe.ctl("load ce0 core0 mode tc")
        self.set_mtu(mtu)
        self.configure(CONFIGURATION)

    def test_jumbo_frames(self):
        self.load_with_mtu(self.jumbo_mtu)
        self.assert_modes(ce0=self.jumbo_mode, core0=self.jumbo_mode)
        # On both sides of the sizes at which a driver takes another buffer.
        sizes = range(1400, self.jumbo_mtu - 48, 100)
        for source, sink, targets in ((self.west, self.h2, H2), (self.h2, self.west, H1)):
            self.assert_carries(source, sink, targets, self.jumbo_mode, self.jumbo_mtu)
            udp_transfer(source, sink, targets[1], sizes, timeout=20)
        self.assert_transit(self.jumbo_mode, self.jumbo_mtu)

    def add_tenant(self, name, vlan):
        """It has the addresses of west, and of every other tenant."""
        host, device = self.lab.host(name), f"ce0.{vlan}"
        self.west.ip(f"link add {name} link eth0 netns {host.netns} type vlan id {vlan}")
        self.addCleanup(host.ip, f"link del {name}")
        host.ip(*addresses(name, [*WEST, "fe80::/64"], 1), f"link set {name} up", *default_routes(WEST))
        self.pe.ip(f"link add {device} link ce0 up type vlan id {vlan}")
        self.addCleanup(self.pe.ip, f"link del {device}")
        self.pe.ip(
            *addresses(device, [*WEST, "fe80::/64"], 2),
            *(f"route add {subnet} dev {device} table {vlan}" for subnet in WEST),
        )
        return Port(host, name, 0, "", "")

    def assert_tenants_stay_apart(self, ports):
        for table, port in ports.items():
            self.answer_to(table)
            (other,) = (one for one in ports.values() if one is not port)
            with Capture(self.nics[-1]) as core, Capture(other) as stranger:
                self.assert_carries(port.node, self.h2, H2, "tc")
                sids = {packet.destination for packet in core.packets(lambda p: p.inner)}
                self.assertEqual(sids, {f"fc00:2::{table}:4", f"fc00:2::{table}:6"})
                self.assertEqual(stranger.packets(lambda p: p.source in H2), [])

    def test_vlan_tenants(self):
        self.addCleanup(self.answer_to, 0)
        self.addCleanup(self.configure, CONFIGURATION)
        self.addCleanup(self.pe.ctl, "unload ce0.10 ce0.20")
        ports = {vlan: self.add_tenant(name, vlan) for name, vlan in TENANTS.items()}
        lines = [f"load ce0.{vlan} edge table {vlan}\n{tenant_lines(vlan)}" for vlan in ports]
        self.configure(CONFIGURATION + "".join(lines))
        self.assert_modes(ce0="tc", core0=self.mode, **{f"ce0.{vlan}": "tc" for vlan in ports})
        self.assert_tenants_stay_apart(ports)
        if self.mode == "native":
            self.pe.ctl("load ce0 mode native")
            self.wait_for_links()
            self.assert_tenants_stay_apart(ports)


class VirtioTest(DriverCases, SharedLabTest):
    driver = "virtio_net"
    mode = "native"
    jumbo_mode = "tc" if SERIES == "6.1" else "native"

    def test_mtu_raised_under_xdp(self):
        self.addCleanup(self.restore_mtu)
        self.set_mtu(JUMBO_MTU)
        if self.jumbo_mode == "tc":
            self.check_outgrown_mtu_and_its_cure()
        self.assert_modes(ce0=self.jumbo_mode, core0=self.jumbo_mode)
        self.assert_carries(self.west, self.h2, H2[1:], self.jumbo_mode, JUMBO_MTU)

    def check_outgrown_mtu_and_its_cure(self):
        def state():
            return self.pe.ctl_json("status"), self.pe.ctl("dump").stdout

        before = state()
        self.assertRegex(" ".join(before[0]["warnings"]), "MTU of ce0 has outgrown XDP")
        refused = self.pe.ctl("load ce0 mode tc edge", check=False)
        self.assertEqual(refused.returncode, REFUSED)
        self.assertRegex(refused.stderr, r"\A[^\n]*cannot detach XDP from ce0[^\n]* mtu 1500[^\n]*\n\Z")
        self.assertEqual(state(), before)
        earlier = self.sent_by_xdp()
        udp_transfer(self.h2, self.west, H1[1], sizes=[100] * 10, timeout=20)
        self.assertGreater(self.sent_by_xdp(), earlier)
        self.set_mtu(MTU)
        self.pe.ctl("load ce0 core0 mode tc")
        self.set_mtu(JUMBO_MTU)

    def test_another_program_leaves_auto_with_tc(self):
        self.addCleanup(self.configure, CONFIGURATION)
        self.pe.ctl("load ce0 mode tc")
        self.pe.run("xdp-filter", "load", "--features", "ipv6", "ce0")
        self.addCleanup(self.pe.run, "xdp-filter", "unload", "ce0")
        self.configure(CONFIGURATION)
        modes = [one["mode"] for one in self.pe.ctl_json("status")["interfaces"]]
        self.assertEqual(modes, ["tc", "native"])
        self.assert_carries(self.west, self.h2, H2[:1], "tc")

    def test_bond_runs_as_it_says(self):
        self.addCleanup(self.configure, CONFIGURATION)
        self.addCleanup(self.pe.ip, *addresses("ce0", [*WEST, "fe80::/64"], 2), "link set ce0 up")
        self.addCleanup(self.pe.ip, "link del bond9")
        self.pe.ip(
            "link add bond9 type bond mode active-backup",
            "address flush dev ce0",
            "link set ce0 down",
            "link set ce0 master bond9",
            *addresses("bond9", [*WEST, "fe80::/64"], 2),
            "link set bond9 up",
        )
        self.assertEqual(self.pe.ctl("load ce0 bond9").stderr, "")
        self.addCleanup(self.pe.ctl, "unload bond9")
        self.pe.ctl("unload ce0")
        self.assert_modes(bond9="tc", core0="native")
        result = self.pe.ctl("load bond9 mode native")
        self.assertRegex(result.stderr, r"\Awarning: bond9 runs in mode tc[^\n]*\n\Z")
        self.assert_modes(bond9="tc", core0="native")
        self.assert_carries(self.west, self.h2, H2[:1], "tc")


class E1000Test(DriverCases, SharedLabTest):
    driver = "e1000"
    mode = jumbo_mode = "tc"


class Vmxnet3Test(DriverCases, SharedLabTest):
    driver = "vmxnet3"
    mode = jumbo_mode = "native"
    # QEMU's device delivers no frame of more than 3072 bytes, even with no program loaded.
    jumbo_mtu = 3000 - ROOM

    def test_mtu_that_the_driver_refuses_for_xdp(self):
        self.load_with_mtu(JUMBO_MTU)
        self.assert_modes(ce0="tc", core0="tc")
        self.assertEqual(ping(self.west, H2[0], timeout=20), 1)


def load_tests(loader, _tests, _pattern):
    """A guest has the NICs of only some drivers."""
    classes = {one.driver: one for one in (VirtioTest, E1000Test, Vmxnet3Test)}
    return unittest.TestSuite(loader.loadTestsFromTestCase(classes[one]) for one in DRIVERS[SERIES])
