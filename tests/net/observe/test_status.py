"""Each mistake that `status` names in devices, settings and objects, and that its cure ends it."""

from socket import AF_INET, IPPROTO_NONE, IPPROTO_ROUTING, IPPROTO_UDP, SOCK_DGRAM

from frames import frame, ipv6, srh
from lab import GSRV6CTL, inject, ping, wait_until
from many_flows_base import HIDE_BTF
from status_base import GATEWAY, HEADEND, SID, StatusTest

UDP_SEGMENT = 103


class Mistakes(StatusTest):
    def test_no_data_plane(self):
        self.assertEqual(self.other.ctl_json("status"), {"interfaces": [], "warnings": []})
        self.assertEqual(self.other.ctl("status").stdout, "")

    def test_forwarding_off(self):
        self.node.ctl("load ce0 core0")
        self.node.sysctl({"net.ipv6.conf.core0.forwarding": 0})
        self.assert_warns()
        for setting, pattern in [
            ("net.ipv6.conf.all.forwarding", "IPv6 forwarding is off;"),
            ("net.ipv6.conf.lo.forwarding", "IPv6 forwarding is off on lo"),
            ("net.ipv4.ip_forward", "IPv4 forwarding is off;"),
            ("net.ipv4.conf.ce0.forwarding", "IPv4 forwarding is off on ce0"),
        ]:
            with self.subTest(setting):
                self.node.sysctl({setting: 0})
                self.assertRegex(self.node.ctl("status").stdout, f"\nwarning: {pattern}")
                self.cure(pattern)

    def test_ipv4_forwarding_matters_only_where_ipv4_is_used(self):
        self.set("net.ipv4.ip_forward", 0, usual=1)
        self.node.ctl("load core0")
        self.assert_warns()
        self.node.ctl("sid add fc00:1::4 action End.DT4")
        self.assert_warns("IPv4 forwarding is off")

    def test_ipv6_disabled_where_it_is_needed(self):
        self.node.apply(f"load ce0 core0\nsid add {SID} action End.DT4")
        self.node.sysctl({"net.ipv6.conf.ce0.disable_ipv6": 1})
        self.assert_warns()
        self.node.sysctl({"net.ipv6.conf.core0.disable_ipv6": 1})
        self.node.ctl("load ce0 edge")
        self.cure("IPv6 is disabled on core0")
        self.node.ip("route add fc00:2::/32 dev core0")
        self.node.apply("set source fc00:1::1\nroute add 2001:db8::/32 service fc00:2::46")
        self.cure("IPv6 is disabled on ce0")

    def test_neighbour_of_a_native_veth(self):
        self.node.ctl("load core0 mode native")
        self.assert_warns("core0 takes no XDP frames", "core0 sends unfinished checksums")
        self.core.ports["core0"].offload("gro on")
        self.assert_warns("unfinished checksums")
        self.core.ports["core0"].offload("tx off")
        self.assert_warns()

    def test_native_device_that_runs_in_tc(self):
        self.host.ports["eth0"].offload("gro on tx off")
        self.node.ctl("load ce0 mode native edge")
        self.node.ip("link set ce0 address 02:00:00:00:00:77")
        self.cure("ce0 is native, but has a new MAC address")
        self.node.apply("set source fc00:1::1\npolicy add wire segs fc00:2::2 mode l2encap")
        self.node.ctl("route add dev ce0 policy wire")
        self.cure("ce0 is native, but has a pseudowire.*`load ce0 mode tc edge`")

    def test_removed_filters(self):
        self.node.apply("load ce0\n" + HEADEND.format(""))
        for command, pattern in [
            ("qdisc del dev ce0 clsact", "tc program of ce0"),
            ("filter del dev ce0 egress", "gsrv6_egress of ce0"),
            ("filter del dev lo ingress chain 0", "gsrv6_segments of lo"),
        ]:
            with self.subTest(command):
                self.node.run("tc", *command.split())
                self.cure(f"{pattern} was removed.*reload")

    def test_loopback_down_on_a_headend(self):
        self.addCleanup(self.node.ip, "link set lo up")
        self.addCleanup(self.host.ip, "link del vx0")
        self.node.apply("load ce0\n" + HEADEND.format(""))
        self.node.ip("link set lo down")
        self.assert_warns()
        self.host.ip(
            f"route add default via {GATEWAY}",
            "link add vx0 up arp off type vxlan id 1 remote 198.51.100.1 dstport 4789",
            "address add 10.0.0.1/24 dev vx0",
        )
        with self.host.socket(AF_INET, SOCK_DGRAM) as sender:
            sender.setsockopt(IPPROTO_UDP, UDP_SEGMENT, 1000)
            sender.sendto(bytes(4000), ("10.0.0.2", 9))
        wait_until(self.warnings, "the warning")
        self.cure("lo is down")

    def test_renamed_device_keeps_its_role(self):
        self.node.ctl("load ce0 edge table 10")
        self.node.ip("link set ce0 down", "link set ce0 name red")
        self.assert_warns("`unload ce0` and `load red edge table 10`")

    def test_local_route_made_by_hand(self):
        self.node.ctl("load ce0")
        self.node.ip("route add local 203.0.113.0/24 dev ce0")
        self.cure("the node's `local` routes have changed")

    def test_seg6_enabled_needs_no_warning(self):
        self.set("net.ipv6.conf.all.seg6_enabled", 1, usual=0)
        self.node.sysctl({"net.ipv6.conf.ce0.seg6_enabled": 1})
        self.node.ip("address add 2001:db8::2/64 dev ce0")
        header = srh(IPPROTO_NONE, ["2001:db8::2", "fc00:2::1"], 1)
        packet = ipv6("2001:db8::1", "2001:db8::2", IPPROTO_ROUTING, header)
        sender = self.host.ports["eth0"]
        for role in ("edge", "table 10"):
            self.node.ctl(f"load ce0 {role}")
            with self.subTest(role), self.assert_drops(self.node, {"tenant-border": 1}):
                inject(sender, frame(sender, self.node.ports["ce0"], packet))
            self.assert_warns()

    def test_no_route_to_the_first_sid_that_is_not_local(self):
        self.node.apply(
            "load ce0\nset source fc00::1\nsid add fc00:1::1 action End\n"
            "policy add gold segs fc00:1::1,fc00:3::1\nroute add 10.0.0.0/8 service fc00:3::4\n"
        )
        self.assert_warns("gold.* no route to its first SID fc00:3::1", "10.0.0.0/8.* fc00:3::4")
        self.node.ip("route add fc00:3::/32 via fe80::2 dev core0")
        self.assert_warns()

    def test_mtu_too_small_for_a_policy(self):
        self.node.ip("link set core0 mtu 1359")
        self.node.apply("load ce0\nset source fc00::1")
        self.node.ctl("policy add gold segs fc00:2::,fc00:3::,fc00:4::")
        self.assert_warns("gold.* adds 80 bytes.* 1359 on core0.* 1360")
        self.node.ip("link set core0 mtu 1360")
        self.assert_warns()

    def test_neighbour_with_a_smaller_mtu(self):
        self.node.apply("load core0\n" + HEADEND.format(""))
        self.node.ip("link set core0 mtu 1504")
        self.assertEqual(ping(self.node, "fe80::2%core0", size=1504 - 48), 1)
        self.assert_warns()
        self.node.ip("link set core0 mtu 1505")
        self.cure("the neighbour of core0 has an MTU of only 1500")

    def test_oif_that_has_gone(self):
        self.node.apply("load ce0\nsid add fc00:1::1 action End.X nh6 fe80::2 oif core0")
        self.assert_warns()
        self.node.ip("link del core0")
        self.assert_warns("fc00:1::1.* uses core0, which does not exist")

    def test_pseudowire_on_a_device_that_is_not_loaded(self):
        self.node.apply(
            "load core0\nset source fc00:1::1\npolicy add wire segs fc00:2::2 mode l2encap\n"
            "route add dev ce0 policy wire"
        )
        self.cure("takes no frame, since ce0 is not loaded")

    def test_service_of_another_tenant(self):
        self.add_second_host("203.0.113.0/24")
        self.node.apply(
            f"load ce0 table 20\nload ce1 table 10\nsid add {SID} action End.DT46 table 10\n"
            f"vpn add table 10 rd 1:1 export 1:1 service {SID} prefixes 10.0.0.0/8"
        )
        for action, *patterns in [
            ("End.DT46 table 20", "vpn table 10 is not advertised.* into table 20"),
            ("End.DT4", "vpn table 10 is not advertised.* into table 254"),
            ("End flavors usd", "vpn table 10 is not advertised.* into table 254"),
            ("End.DX4 nh4 192.0.2.1 oif ce0", "not advertised.* onto ce0, a device of table 20"),
            ("End.DX4 nh4 192.0.2.1", "next hop is on ce0, a device of table 20"),
            ("End.DT6 table 10", "IPv4 prefixes of vpn table 10 are not advertised"),
            ("End.DX4 nh4 192.0.2.1 oif ce1",),
            ("End.DT4 table 10",),
        ]:
            with self.subTest(action):
                self.node.ctl(f"sid replace {SID} action {action}")
                self.assert_warns(*patterns)


class UnreadableKernel(StatusTest):
    def warnings(self):
        first, *rest = super().warnings()
        self.assertIn("the programs cannot read the kernel", first)
        return rest

    def test_addresses_and_macvlans(self):
        hidden = ("unshare", "--mount", "sh", "-c", HIDE_BTF, "sh")
        self.node.run(*hidden, GSRV6CTL, "load", "ce0", "edge", "table", "10")
        self.assert_warns()
        self.node.ip("address add 203.0.113.1/24 dev ce0")
        self.cure("addresses or `local` routes have changed")
        self.node.ip("link add vrrp link ce0 up type macvlan")
        self.cure("the macvlan vrrp on ce0 is not loaded.*`load vrrp edge table 10`")
