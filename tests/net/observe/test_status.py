"""Each mistake that `status` names, and that its cure ends the warning."""

from attach_base import AttachTest


class StatusTest(AttachTest):
    def test_no_data_plane(self):
        self.assertEqual(self.status(), {"interfaces": [], "warnings": []})
        self.assert_silent(self.ctl("status"))

    def test_forwarding_off(self):
        self.node.ctl("load ce0 core0")
        for setting, pattern in [
            ("net.ipv6.conf.all.forwarding", "IPv6 forwarding is off;"),
            ("net.ipv6.conf.core0.forwarding", "IPv6 forwarding is off on core0"),
            ("net.ipv4.ip_forward", "IPv4 forwarding is off;"),
            ("net.ipv4.conf.ce0.forwarding", "IPv4 forwarding is off on ce0"),
        ]:
            with self.subTest(setting):
                self.node.sysctl({setting: 0})
                self.assert_warns(pattern)
                self.assertRegex(self.output(self.ctl("status")), f"\nwarning: {pattern}")
                self.node.sysctl({setting: 1})
                self.assert_warns()

    def test_ipv4_forwarding_matters_only_where_ipv4_is_used(self):
        self.node.sysctl({"net.ipv4.ip_forward": 0})
        self.node.ctl("load core0")
        self.assert_warns()
        self.node.ctl("sid add fc00:1::4 action End.DT4")
        self.assert_warns("IPv4 forwarding is off")

    def test_neighbour_of_a_native_veth(self):
        self.node.ctl("load core0 mode native")
        self.assert_warns("core0 takes no XDP frames", "core0 sends unfinished checksums")
        self.core.ports["core0"].offload("gro on")
        self.assert_warns("unfinished checksums")
        self.core.ports["core0"].offload("gro off")
        self.core.ctl("load core0 mode native")
        self.assert_warns()

    def test_removed_filter_and_route(self):
        self.node.ctl("load ce0")
        self.node.run("tc", "qdisc", "del", "dev", "ce0", "clsact")
        self.node.run("ip", "-6", "route", "del", "unreachable", "default", "from", "100::6")
        self.assert_warns("tc program of ce0", "routes that `load` added")
        self.node.ctl("load ce0")
        self.assert_warns()

    def test_removed_probe_route(self):
        self.node.ctl("load ce0")
        for command in ("link set lo down", "route flush table default"):
            with self.subTest(command):
                self.node.ip(command)
                self.assert_warns("routes that `load` added have gone")
                self.node.ctl("load ce0")
                self.assert_warns()

    def test_kernel_follows_a_customers_srh(self):
        self.node.sysctl({f"net.ipv6.conf.{name}.seg6_enabled": 1 for name in ("all", "ce0")})
        self.node.ctl("load ce0")
        self.assert_warns()
        for words in ("edge", "table 10"):
            self.node.ctl(f"load ce0 {words}")
            self.assert_warns("ce0 faces customers.*ce0/seg6_enabled=0")
        self.node.sysctl({"net.ipv6.conf.ce0.seg6_enabled": 0})
        self.assert_warns()

    def test_no_route_to_the_first_sid_that_is_not_local(self):
        self.node.apply(
            "load ce0\nset source fc00::1\nsid add fc00:1::1 action End\n"
            "policy add gold segs fc00:1::1,fc00:2::1\nroute add 10.0.0.0/8 service fc00:2::4\n"
        )
        self.assert_warns("gold.* no route to its first SID fc00:2::1", "10.0.0.0/8.* fc00:2::4")
        self.node.ip("route add fc00:2::/32 via fe80::2 dev core0")
        self.assert_warns()

    def test_mtu_too_small_for_a_policy(self):
        self.node.ip("route add fc00::/16 via fe80::2 dev core0", "link set core0 mtu 1359")
        self.node.apply("load ce0\nset source fc00::1")
        self.node.ctl("policy add gold segs fc00:2::,fc00:3::,fc00:4::")
        self.assert_warns("gold.* adds 80 bytes.* 1359 on core0.* 1360")
        self.node.ip("link set core0 mtu 1360")
        self.assert_warns()

    def test_oif_that_has_gone(self):
        self.node.apply("load ce0\nsid add fc00:1::1 action End.X nh6 fe80::2 oif core0")
        self.assert_warns()
        self.node.ip("link del core0")
        self.assert_warns("fc00:1::1.* uses core0, which does not exist")
