"""Tenants' borders on the devices that the host's kernel may lack: VRFs, VLANs and bonds."""

from border import TRUNK_TABLE, BorderTest, Setup, Tenant
from border_cases import GatewayCases
from border_chance import ChanceTest
from crafted import udp
from lab import parse_frame

RED, BLUE = Tenant("red", 10, 1), Tenant("blue", 20, 1, "vlan")
GREEN, PINK = Tenant("green", 30, 1, in_vrf=True), Tenant("pink", 40, 1, "vlan", in_vrf=True)
GREY = Tenant("grey", 50, 1, "bond")
TRUNK_SID = f"fc00:1:2:{TRUNK_TABLE}::"


class Devices(GatewayCases, BorderTest):
    """The trunk is a tenant's device too. A veth gives XDP no tag that a VLAN device has added."""

    setup = Setup((RED, BLUE, GREEN, PINK, GREY), mode="native", seg6_devices=("core0", "green"))

    def tunnels_taken(self):
        return [parse_frame(frame).destination for frame in self.border.collect().get("core0", ())]

    def add_vlan(self, name, vlan):
        """It has the trunk's own MAC address, so only the tag tells their frames apart."""
        for node in (self.pe, self.border.wire):
            node.ip(f"link add name {name} link trunk up type vlan id {vlan}")
            self.addCleanup(node.ip, f"link del {name}")
        self.border.watch(name)
        self.addCleanup(self.border.captures.pop, name)
        return self.pe.ip_json("link show dev trunk")[0]["address"]

    def test_a_vlans_frames_are_not_the_trunks(self):
        mac = self.add_vlan("late", 60)
        self.pe.ctl("load late edge table 20")
        self.addCleanup(self.pe.ctl, "unload late")
        self.border.watch("trunk")
        del self.border.captures["trunk"]
        packets = [udp(host, far) for host, far in zip(BLUE.host, BLUE.far_host)] * 3
        for mode in ("native", "generic", "tc"):
            with self.subTest(mode):
                self.pe.ctl(f"load trunk mode {mode} edge table {TRUNK_TABLE}")
                for link, sid in (("trunk", TRUNK_SID), ("late", BLUE.far_sid)):
                    self.border.send(link, *packets, to=mac)
                    self.assertEqual(self.tunnels_taken(), [sid] * len(packets))
        self.pe.ctl("load trunk mode native")
        self.addCleanup(self.pe.ctl, f"load trunk mode native edge table {TRUNK_TABLE}")
        with self.assert_drops(self.pe, {"edge-filter": 3}):
            self.border.send("late", *[udp(BLUE.host[1], RED.sid)] * 3, to=mac)
            self.assert_silence()

    def test_a_first_vlan_made_after_load_is_noticed_without_a_command(self):
        packets = [udp(host, far) for host, far in zip(RED.host, RED.far_host)] * 3
        self.border.send("red", *packets)
        self.assertEqual(self.tunnels_taken(), [RED.far_sid] * len(packets))
        for node in (self.pe, self.border.wire):
            node.ip("link add name new link red up type vlan id 70")
            self.addCleanup(node.ip, "link del new")
        self.pe.sysctl({"net.ipv4.conf.new.forwarding": 0, "net.ipv6.conf.new.disable_ipv6": 1})
        self.border.watch("new")
        del self.border.captures["new"]
        self.let_caches_expire()
        self.border.send("new", *packets, to=RED.mac)
        self.assertEqual(self.tunnels_taken(), [])

    def test_a_vlan_in_another_namespace_is_not_its_trunks(self):
        """Making it there changes no list of this namespace, and no command can see it."""
        container = self.border.lab.host("container")
        packets = [udp(host, far) for host, far in zip(RED.host, RED.far_host)] * 3
        self.border.wire.ip("link add name away link red up type vlan id 80")
        self.addCleanup(self.border.wire.ip, "link del away")
        self.border.watch("away")
        del self.border.captures["away"]
        self.addCleanup(self.pe.ctl, "load red mode native edge table 10")
        for mode in ("native", "tc"):
            with self.subTest(mode):
                self.pe.ctl(f"load red mode {mode} edge table 10")
                for _ in range(2):
                    self.let_caches_expire()
                    self.border.send("red", *packets)
                    self.assertEqual(self.tunnels_taken(), [RED.far_sid] * len(packets))
                self.pe.ip(f"link add name away link red netns {container.netns} type vlan id 80")
                self.let_caches_expire()
                self.border.send("away", *packets, to=RED.mac)
                taken = self.tunnels_taken()
                container.ip("link del away")
                self.assertEqual(taken, [])


class Chance(ChanceTest):
    kinds = ("veth", "vlan", "vlan", "bond", "macvlan", "bridge", "vrrp")
    with_vrfs = True

    def test_nothing_crosses_a_border(self):
        self.run_rounds(rounds=2, packets=100)
