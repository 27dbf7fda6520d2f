"""VRF and VLAN devices, kernel tables and libxdp's dispatcher, with Linux as the far end.

    red    - ce0, in a VRF   \\
    blue   - ce1, table only  |  pe  core0, untagged and VLAN 100  far - h2
    green  - ce2, VLAN 30     |
    public - ce3, main table /

All four sites have the same addresses. Table N has the SIDs fc00:1::N:4 and fc00:1::N:6.
"""

import socket
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from unittest import mock

from base import SharedLabTest
from dispatcher import dispatcher_works
from lab import GSRV6CTL, Capture, Port, udp_transfer
from peers import CORE_MTU, EAST, H1, H2, LINUX_VRF_TABLE, WEST
from peers import default_routes, enslave, exchange, linux_steer

TABLES = {"red": 10, "blue": 20, "green": 30}
UNTAGGED_SID, TAGGED_SID = "fc00:2::46", "fc00:3::46"
REFUSED = 2

CONFIGURATION = f"""
load core0 ce2
load ce0 edge table 10
load ce1 edge table 20
load ce2.30 edge table 30
set source fc00:1::1
sid add fc00:1::e action End
policy add across segs {UNTAGGED_SID}
""" + "".join(
    f"""
sid add fc00:1::{table}:4 action End.DT4 vrftable {table}
sid add fc00:1::{table}:6 action End.DT6 table {table}
route add {EAST[0]} table {table} policy across
route add {EAST[1]} table {table} policy across
"""
    for table in TABLES.values()
)


def add_vlan(port, vlan, addresses):
    name = f"{port.name}.{vlan}"
    port.node.ip(
        f"link add {name} link {port.name} up type vlan id {vlan}",
        *(f"address add {address} dev {name}" for address in (f"{port.link_local}/64", *addresses)),
    )
    return Port(port.node, name, 0, port.mac, "")


def table_routes(table, device):
    return [f"route add {subnet} dev {device} table {table}" for subnet in WEST]


class SitesTest(SharedLabTest):
    @classmethod
    def build(cls):
        cls.pe, cls.far = cls.lab.router("pe"), cls.lab.router("far")
        cls.build_core()
        cls.build_sites()
        cls.pe.apply(CONFIGURATION)

    @classmethod
    def build_core(cls):
        cls.h2 = cls.lab.host("h2")
        cls.lab.link(cls.h2, "eth0", cls.far, "ce0", EAST)
        cls.h2.ip(*default_routes(EAST))
        near, far = cls.lab.link(cls.pe, "core0", cls.far, "core0", ["fd00::/64"], CORE_MTU)
        add_vlan(near, 100, ["fd00:100::1/64"])
        cls.tagged = add_vlan(far, 100, ["fd00:100::2/64"])
        cls.pe.ip("route add fc00:2::/32 via fd00::2", "route add fc00:3::/32 via fd00:100::2")
        enslave(cls.far, "ce0", "customer", LINUX_VRF_TABLE)
        decapsulate = f"encap seg6local action End.DT46 vrftable {LINUX_VRF_TABLE} dev customer"
        cls.far.ip(
            "sr tunsrc set fc00:2::1",
            "route add fc00:1::/32 via fd00::1",
            "route add fc00:1::/32 vrf customer via fd00::1 dev core0",
            "route add fc00:2::e encap seg6local action End dev core0",
            *(f"route add {sid} {decapsulate}" for sid in (UNTAGGED_SID, TAGGED_SID)),
        )

    @classmethod
    def build_sites(cls):
        lab, pe = cls.lab, cls.pe
        # The first route to a prefix wins, so the main table leads to `public`.
        cls.sites = {
            name: lab.link(lab.host(name), "eth0", pe, device, WEST)[0]
            for name, device in (("public", "ce3"), ("red", "ce0"), ("blue", "ce1"))
        }
        enslave(pe, "ce0", "red", TABLES["red"])
        host, trunk = lab.link(lab.host("green"), "eth0", pe, "ce2")
        cls.sites["green"] = add_vlan(host, 30, ["192.0.2.1/24", "2001:db8:1::1/64"])
        add_vlan(trunk, 30, ["192.0.2.2/24", "2001:db8:1::2/64"])
        pe.ip(*table_routes(20, "ce1"), *table_routes(21, "ce1"), *table_routes(30, "ce2.30"))
        for port in cls.sites.values():
            port.node.ip(*default_routes(WEST))

    def answer_to(self, site, device="core0"):
        for prefix, version in zip(WEST, "46"):
            linux_steer(self.far, [prefix], "encap", [f"fc00:1::{TABLES[site]}:{version}"], device)

    def ctl(self, command, undo):
        self.pe.ctl(command)
        self.addCleanup(self.pe.ctl, undo)

    def steer(self, segments):
        command = "policy replace across segs"
        self.ctl(f"{command} {segments}", undo=f"{command} {UNTAGGED_SID}")

    def assert_site_is_served(self, site):
        others = [self.capture(port) for name, port in self.sites.items() if name != site]
        self.answer_to(site)
        exchange(self.lab[site], self.h2, H2)
        exchange(self.h2, self.lab[site], H1)
        for capture in others:
            self.assertEqual(capture.packets(lambda p: p.source in H2), [], capture.port)
        self.assert_no_drops()

    def send(self, site, address):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with self.lab[site].socket(family, socket.SOCK_DGRAM) as sender:
            sender.sendto(b"stray", (address, 9))


class TableCases:
    """For both ways of reaching a kernel table."""

    def test_tenant_in_a_vrf(self):
        self.assert_site_is_served("red")

    def test_tenant_in_a_vrf_reaches_its_gateway(self):
        for family, gateway in ((socket.AF_INET, "192.0.2.2"), (socket.AF_INET6, "2001:db8:1::2")):
            with self.pe.socket(family, socket.SOCK_DGRAM) as receiver:
                receiver.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"red")
                receiver.bind((gateway, 9))
                receiver.settimeout(10)
                self.send("red", gateway)
                self.assertEqual(receiver.recv(100), b"stray")

    def test_tenant_in_a_table_without_a_vrf(self):
        self.assert_site_is_served("blue")

    def test_tenants_never_follow_the_main_table(self):
        self.change(self.pe, "route add 203.0.113.0/24 dev core0", "route del 203.0.113.0/24")
        for site in TABLES:
            with self.subTest(site), self.assert_drops(self.pe, {"no-route": 2}):
                self.send(site, "203.0.113.1")
                self.send(site, "fc00:2::99")

    def test_changing_a_table_loses_and_misroutes_nothing(self):
        self.answer_to("blue")
        udp_transfer(self.h2, self.lab["blue"], H1[0])
        capture = self.capture(self.sites["blue"])
        with (
            self.h2.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
            self.lab["blue"].socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
            ThreadPoolExecutor() as pool,
        ):
            receiver.bind((H1[0], 0))
            changes, sent = pool.submit(self.change_table_slowly), 0
            while not changes.done() and sent < 50_000:
                sender.sendto(b"stream", receiver.getsockname())
                sent += 1
                wait([changes], timeout=0.005)
            changes.result()
        capture.wait(lambda p: p.payload.endswith(b"stream"), count=sent)
        self.assert_no_drops()

    def change_table_slowly(self):
        """Delays each netlink request, so that packets meet every state in between."""
        slowly = ("strace", "-etrace=sendto", "-einject=sendto:delay_enter=20ms", self.gsrv6ctl)
        self.pe.run(*slowly, *"sid replace fc00:1::20:4 action End.DT4 table 21".split())
        self.pe.apply(CONFIGURATION)
        self.pe.run(*slowly, "apply", "-", stdin=CONFIGURATION.replace("vrftable 20", "table 21"))
        self.pe.apply(CONFIGURATION)


class FallbackTest(TableCases, SitesTest):
    """As on a kernel without BPF_FIB_LOOKUP_TBID."""

    gsrv6ctl = f"{GSRV6CTL}-fallback"

    @classmethod
    def build(cls):
        cls.enterClassContext(mock.patch("lab.node.GSRV6CTL", cls.gsrv6ctl))
        super().build()

    def test_rules_exist_for_the_tables_in_use_only(self):
        # A VLAN device has no native XDP, which shows only after the table's rules are added.
        refused = self.pe.ctl("load core0.100 mode native table 40", check=False)
        self.assertEqual(refused.returncode, REFUSED)
        for family in ("-4", "-6"):
            rules = self.pe.ip_json(f"{family} rule show priority 6")
            self.assertEqual(sorted(int(rule["table"]) for rule in rules), sorted(TABLES.values()))

    def test_without_the_rules_no_tenant_follows_the_main_table(self):
        """Another program may remove them. The main table leads to `public`, and to the core."""
        self.answer_to("blue")
        self.change(self.pe, "route add 203.0.113.0/24 dev core0", "route del 203.0.113.0/24")
        self.addCleanup(self.let_caches_expire)
        self.addCleanup(self.pe.apply, CONFIGURATION)
        for family in ("-4", "-6"):
            priorities = [rule["priority"] for rule in self.pe.ip_json(f"{family} rule show")]
            commands = "".join(f"rule del priority {n}\n" for n in priorities if n in (5, 6, 7))
            self.pe.run("ip", family, "-batch", "-", stdin=commands)
        self.let_caches_expire()
        captures = [self.capture(port) for port in (*self.sites.values(), self.far.ports["core0"])]
        with self.assert_drops(self.pe, {"no-rules": 4}):
            self.send("blue", "203.0.113.1")
            self.send("blue", "fc00:2::99")
            for address in H1:
                self.send("h2", address)
        for capture in captures:
            self.assertEqual(capture.packets(lambda p: p.payload.endswith(b"stray")), [])


class DeviceTest(TableCases, SitesTest):
    gsrv6ctl = GSRV6CTL

    def test_tenant_on_a_vlan_of_a_loaded_trunk(self):
        self.assert_site_is_served("green")

    def test_tenant_on_a_vlan_of_a_trunk_in_xdp(self):
        self.ctl("load ce2 mode native", undo="load ce2")
        self.assert_site_is_served("green")

    def test_edge_on_a_vlan_filters_sids(self):
        with self.assert_drops(self.pe, {"edge-filter": 1}):
            self.send("green", "fc00:1::10:6")

    def check_arrives_tagged(self, segments):
        self.steer(segments)
        capture = self.capture(self.tagged)
        self.assert_site_is_served("blue")
        self.assertEqual({p.destination for p in capture.packets(lambda p: p.inner)}, {TAGGED_SID})

    def test_headend_next_hop_on_a_vlan(self):
        self.check_arrives_tagged(TAGGED_SID)

    def test_xdp_transit_next_hop_on_a_vlan(self):
        self.far.ports["core0"].offload("gro on tx off")
        self.addCleanup(self.far.ports["core0"].offload, "gro off tx on")
        self.ctl("load core0 mode native", undo="load core0")
        self.check_arrives_tagged(f"fc00:2::e,fc00:1::e,{TAGGED_SID}")

    def test_loaded_vlan_in_the_core(self):
        self.ctl("load core0.100", undo="unload core0.100")
        route = "route replace fc00:1::/32 vrf customer via"
        self.change(self.far, f"{route} fd00:100::1 dev core0.100", f"{route} fd00::1 dev core0")
        capture = self.capture(Port(self.pe, "core0.100", 0, "", ""))
        self.check_arrives_tagged(TAGGED_SID)
        self.assertTrue(capture.packets(lambda p: p.destination == "fc00:1::20:4"))


class DispatcherTest(SitesTest):
    @classmethod
    def build_core(cls):
        super().build_core()
        # XDP would hand on every frame of a trunk.
        cls.pe.ip("link del core0.100")
        cls.far.ports["core0"].offload("gro on tx off")

    def test_shared_beside_another_program(self):
        self.pe.run("xdp-filter", "load", "--features", "ipv6", "core0")
        self.addCleanup(self.pe.run, "xdp-filter", "unload", "core0")
        self.ctl("load core0 mode native shared", undo="load core0")
        self.pe.ctl("upgrade")
        self.assertEqual(len(list(Path("/sys/fs/bpf/xdp").glob("dispatch-*/prog*-prog"))), 2)
        self.steer(f"fc00:2::e,fc00:1::e,{UNTAGGED_SID}")
        earlier = self.pe.ctl_json("stats")["events"]["xdp-forwarded"]
        self.assert_site_is_served("blue")
        self.assertGreater(self.pe.ctl_json("stats")["events"]["xdp-forwarded"], earlier)

        self.pe.run("xdp-filter", "ip", "fc00:1::20:4")
        self.assert_only_ipv6_returns()
        self.pe.ctl("load core0")
        self.assert_only_ipv6_returns()

    def assert_only_ipv6_returns(self):
        with Capture(self.sites["blue"]) as capture:
            for address in H1:
                self.send("h2", address)
            packets = capture.wait(lambda p: p.payload.endswith(b"stray") and p.source in H2)
        self.assertEqual([packet.source for packet in packets], [H2[1]])

    def test_shared_resizes_in_xdp_where_the_kernel_allows_it(self):
        self.ctl("sid add fc00:1::f action End flavors psp", undo="sid del fc00:1::f")
        self.steer(f"fc00:2::e,fc00:1::f,{UNTAGGED_SID}")
        self.ctl("load core0 mode native shared", undo="load core0")
        self.answer_to("blue")
        udp_transfer(self.lab["blue"], self.h2, H2[0], timeout=10)
        earlier = self.pe.ctl_json("stats")["events"]["xdp-forwarded"]
        udp_transfer(self.lab["blue"], self.h2, H2[0], sizes=[100] * 50, timeout=10)
        popped_in_xdp = self.pe.ctl_json("stats")["events"]["xdp-forwarded"] > earlier
        self.assertEqual(popped_in_xdp, dispatcher_works(resizing=True))
        self.assert_no_drops()

    def test_shared_alone(self):
        self.ctl("load core0 mode native shared", undo="load core0")
        self.assertEqual(self.xdp_program()["name"], "xdp_dispatcher")
        self.pe.ctl("load core0")
        self.assertIsNone(self.xdp_program())

    def xdp_program(self):
        (link,) = self.pe.ip_json("link show dev core0")
        return link["xdp"]["prog"] if "xdp" in link else None
