"""`load`, `unload` and what they do to the kernel."""

import os
import sysconfig
import tempfile
from pathlib import Path

from attach_base import SID, AttachTest, pin_folder
from cli_base import BAD_INPUT, REFUSED
from dispatcher import NO_DISPATCHER, dispatcher_works
from lab import Lab, ping, udp_transfer
from lab.node import run


class LoadTest(AttachTest):
    """The cases share one data plane, since a node's first `load` is the slow one."""

    @classmethod
    def setUpClass(cls):
        cls.shared_lab = cls.enterClassContext(Lab())

    def _open_lab(self):
        self.addCleanup(self.empty_the_node)
        return self.shared_lab

    def empty_the_node(self):
        self.node.apply("")
        for device in self.modes():
            self.node.ctl(f"unload dev {device}")

    def test_each_mode_uses_its_hooks(self):
        for mode, effect, xdp in [
            ("auto", "tc", None),
            ("native", "native", ("native", "gsrv6_xdp")),
            ("generic", "generic", ("generic", "gsrv6_xdp")),
            ("native", "native", ("native", "gsrv6_xdp")),
            ("peer", "peer", None),
            ("tc", "tc", None),
        ]:
            with self.subTest(mode):
                self.assert_silent(self.ctl(f"load ce0 mode {mode}"))
                self.assertEqual(self.modes(), {"ce0": effect})
                self.assertEqual(self.xdp("ce0"), xdp)
                self.assertEqual(list(self.filters("ce0")), ["gsrv6_tc"])
                self.assertEqual(ping(self.host, "192.0.2.2"), 1)

    def test_auto_is_tc_on_virtual_devices(self):
        self.node.ip("link add bridge0 type bridge", "tuntap add tap0 mode tap")
        self.node.ctl("load tap0 mode native")
        self.assertEqual(self.xdp("tap0"), ("native", "gsrv6_xdp"))
        self.assert_silent(self.ctl("load bridge0 tap0"))
        self.assertEqual(self.modes(), {"bridge0": "tc", "tap0": "tc"})
        self.assertIsNone(self.xdp("tap0"))

    def test_options_are_replaced_whole(self):
        self.node.ctl("load ce0 mode generic edge table 7")
        interface = {"dev": "ce0", "mode": "generic", "edge": True, "table": 7, "shared": False}
        self.assertEqual(self.status()["interfaces"], [interface])
        self.assertEqual(self.output(self.ctl("status")), "dev ce0 mode generic edge table 7\n")
        self.node.ctl("load ce0")
        interface |= {"mode": "tc", "edge": False, "table": None}
        self.assertEqual(self.status()["interfaces"], [interface])

    def test_devices_share_their_programs(self):
        self.node.ctl("load ce0 mode native")
        self.node.ctl("load core0 mode generic")
        self.assertEqual(self.filters("ce0"), self.filters("core0"))
        links = [link for link in self.node.ip_json("link show") if "xdp" in link]
        self.assertEqual(len({link["xdp"]["prog"]["id"] for link in links}), 1)

    def test_egress_program_comes_and_goes_with_the_routes(self):
        self.node.ctl("load core0")
        self.node.ctl("set source fc00::1")
        self.assertEqual(self.filters("core0", "egress"), {})
        self.node.ctl("route add 198.51.100.0/24 service fc00:2::1")
        self.assertEqual(list(self.filters("core0", "egress")), ["gsrv6_tc"])
        self.node.apply("")
        self.assertEqual(self.filters("core0", "egress"), {})

    def test_native_takes_a_jumbo_link(self):
        self.lab.link(self.node, "big0", self.core, "big0", subnets=["fc00:9::/64"], mtu=9000)
        self.node.ctl("load big0 mode native")
        udp_transfer(self.core, self.node, "fc00:9::1", sizes=[8000])

    def test_device_named_like_a_keyword(self):
        self.node.ip("link add name edge type veth peer name other")
        self.node.ctl("load dev edge")
        self.assertEqual(self.modes(), {"edge": "tc"})
        self.node.ctl("unload dev edge")
        self.assertEqual(self.modes(), {})

    def test_configuration_outlives_the_last_device(self):
        self.node.ctl("load ce0 mode native")
        self.node.ctl(SID)
        self.assert_silent(self.ctl("unload ce0"))
        self.assertEqual((self.modes(), self.filters("ce0"), self.xdp("ce0")), ({}, {}, None))
        self.assertEqual(len(self.node.ctl_json("sid show")), 1)

    def test_one_wrong_name_unloads_nothing(self):
        self.node.ctl("load ce0")
        before = self.kernel_state()
        self.assert_fails(self.ctl("unload ce0 core0"), BAD_INPUT, "core0")
        self.assertEqual((self.kernel_state(), self.modes()), (before, {"ce0": "tc"}))


class RefusalTest(AttachTest):
    def setUp(self):
        super().setUp()
        self.node.ip("link add name in0 type veth peer name in1", "link add zbridge type bridge")

    def assert_refusals_change_nothing(self):
        before = self.kernel_state()
        for command, status, fragment in [
            ("load ce0 missing0", BAD_INPUT, "missing0"),
            ("load ce0 lo", BAD_INPUT, "not an Ethernet device"),
            ("load ce0 in0 mode peer", BAD_INPUT, "another namespace"),
            ("load ce0 core0 zbridge mode native", REFUSED, "mode tc"),
        ]:
            with self.subTest(command):
                self.assert_fails(self.ctl(command), status, fragment)
                self.assertEqual(self.kernel_state(), before)

    def test_failed_first_load_leaves_nothing(self):
        self.assert_refusals_change_nothing()
        self.assert_no_data_plane()

    def test_failed_load_keeps_the_old_options(self):
        self.node.ctl("load ce0 mode generic edge")
        status, dump = self.status(), self.dump()
        self.assert_refusals_change_nothing()
        self.assertEqual((self.status(), self.dump()), (status, dump))

    def test_failed_first_apply_leaves_nothing(self):
        before = self.kernel_state()
        result = self.ctl("apply -", stdin=f"load ce0 zbridge mode native\n{SID}\n")
        self.assert_fails(result, REFUSED, "zbridge")
        self.assertEqual(self.kernel_state(), before)

    def test_missing_privileges(self):
        self.assert_fails(self.as_nobody("load ce0"), REFUSED, "root")
        self.node.ctl("load ce0")
        for command in ("load core0", "unload ce0", "unload", "status"):
            self.assert_fails(self.as_nobody(command), REFUSED, "root")
        self.assertEqual(self.modes(), {"ce0": "tc"})

    def test_ingress_qdisc_stays(self):
        self.node.run("tc", "qdisc", "add", "dev", "ce0", "ingress")
        before = self.kernel_state()
        self.assert_fails(self.ctl("load ce0"), REFUSED, "clsact")
        self.assertEqual(self.kernel_state(), before)

    def test_unknown_layout_is_refused_but_can_be_unloaded(self):
        before = self.kernel_state()
        self.node.ctl("load ce0 mode generic")
        control = f"pinned {pin_folder(self.node)}/gsrv6_control key 0 0 0 0"
        value = self.json(self.bpftool(f"-j map lookup {control}"))["value"]
        value[4:8] = ["0x63"] * 4
        self.bpftool(f"map update {control} value {' '.join(value)}")
        for command in ("load core0", "status", SID):
            self.assert_fails(self.ctl(command), REFUSED, f"layout {0x63636363}")
        self.assert_silent(self.ctl("unload"))
        self.assertEqual(self.kernel_state(), before)

    def test_check_changes_nothing(self):
        before = self.kernel_state()
        self.assert_silent(self.as_nobody("-c load ce0 mode native"))
        self.assert_fails(self.as_nobody("-c load ce0 mode fast"), BAD_INPUT, "fast")
        self.assertEqual(self.kernel_state(), before)


class OtherProgramsTest(AttachTest):
    @classmethod
    def setUpClass(cls):
        cls.object = f"{cls.enterClassContext(tempfile.TemporaryDirectory())}/foreign.o"
        source = Path(__file__).with_name("foreign.bpf.c")
        include = f"-I/usr/include/{sysconfig.get_config_var('MULTIARCH')}"
        clang = os.environ.get("CLANG", "clang")
        run(clang, "-target", "bpf", "-O2", include, "-c", str(source), "-o", cls.object)

    def add_filter(self, device, hook):
        words = f"filter add dev {device} {hook} pref 1000 handle 1 bpf da obj {self.object} sec tc"
        self.node.run("tc", *words.split())

    def test_xdp_program_is_never_displaced(self):
        self.node.ip(f"link set dev ce0 xdpdrv obj {self.object} sec xdp")
        before = self.kernel_state()
        for options in ("mode native", "mode generic", "mode native shared"):
            self.assert_fails(self.ctl(f"load ce0 {options}"), REFUSED, "foreign_xdp")
        self.node.ctl("load ce0")
        self.node.ctl("unload")
        self.assertEqual(self.kernel_state(), before)

    def test_earlier_filters_and_qdiscs_stay(self):
        for device in ("lo", "ce0", "core0"):
            self.node.run("tc", "qdisc", "add", "dev", device, "clsact")
        self.add_filter("ce0", "ingress")
        before = self.kernel_state()
        self.node.ctl("load ce0 core0")
        self.assertEqual(list(self.filters("ce0")), ["foreign_tc", "gsrv6_tc"])
        self.node.ctl("unload")
        self.assertEqual(self.kernel_state(), before)

    def test_our_qdisc_stays_for_a_later_filter(self):
        self.node.ctl("load ce0")
        self.add_filter("ce0", "egress")
        self.node.ctl("unload")
        self.assertEqual(list(self.filters("ce0", "egress")), ["foreign_tc"])

    def test_replaced_program_is_named_and_kept(self):
        self.node.ctl("load ce0 mode generic")
        self.node.run("ip", "-force", *f"link set ce0 xdpgeneric obj {self.object} sec xdp".split())
        self.assert_warns("XDP program of ce0 was removed or replaced")
        self.assertEqual(self.modes(), {"ce0": "tc"})
        self.node.ctl("unload")
        self.assertEqual(self.xdp("ce0"), ("generic", "foreign_xdp"))

    def test_shared_joins_the_dispatcher(self):
        before = self.kernel_state()
        result = self.ctl("load ce0 mode native shared")
        if result.returncode:
            self.assert_fails(result, REFUSED, "dispatcher")
            self.assertEqual(self.kernel_state(), before)
            self.assertFalse(dispatcher_works(), result.stderr)
            self.skipTest(NO_DISPATCHER)
        self.assertEqual(self.xdp("ce0"), ("native", "xdp_dispatcher"))
        self.node.ctl("unload")
        self.assertEqual(self.kernel_state(), before)


class UnloadTest(AttachTest):
    def test_bare_unload_removes_and_frees_everything(self):
        before = self.kernel_state()
        self.node.apply(
            "load ce0 edge table 7\nload core0 mode native\nset source fc00::1\n"
            "sid add fc00:1::4 action End.DT4 table 9\nroute add 10.0.0.0/8 service fc00:2::1\n"
        )
        maps, programs = self.map_ids(), list(self.filters("lo").values())
        self.assert_silent(self.ctl("unload"))
        self.assertEqual(self.kernel_state(), before)
        self.wait_until_freed("prog", programs)
        self.wait_until_freed("map", maps)
        self.assert_silent(self.ctl("unload"))

    def test_native_holds_checksum_offload_off_only_while_it_lasts(self):
        self.node.ports["core0"].offload("tx-checksum-sctp off")
        before = self.offloads("core0")
        for undo in ("load core0 mode tc", "unload core0", "unload"):
            with self.subTest(undo):
                self.node.ctl("load core0 mode native")
                self.node.ctl("load core0 mode native edge")
                self.assertIn("tx-checksumming: off", self.offloads("core0"))
                self.node.ctl(undo)
                self.assertEqual(self.offloads("core0"), before)

    def test_renamed_device(self):
        before = self.offloads("core0")
        self.node.ctl("load core0 mode native")
        self.node.ip("link set core0 down", "link set core0 name wan0")
        self.assert_warns("core0 was renamed to wan0")
        self.assert_fails(self.ctl("load wan0"), BAD_INPUT, "unload core0")
        self.node.ctl("unload core0")
        self.assertEqual((self.filters("wan0"), self.xdp("wan0")), ({}, None))
        self.assertEqual(self.offloads("wan0"), before.replace("core0", "wan0"))

    def test_gone_device(self):
        self.node.ctl("load core0 mode native")
        self.node.ip("link del core0")
        self.assert_warns("core0 has gone")
        self.node.ctl(SID)
        self.assert_silent(self.ctl("unload core0"))
        self.assertEqual(self.status(), {"interfaces": [], "warnings": []})

    def test_recreated_device_forwards_again(self):
        self.core.ip("address add 198.51.100.1/32 dev lo")
        self.host.ip("route add default via 192.0.2.2")
        self.node.apply(
            "load ce0\nset source fc00::1\npolicy add out segs fc00:1::1,fc00:2::1\n"
            "sid add fc00:1::1 action End.X nh6 fe80::2 oif core0\n"
            "route add 198.51.100.0/24 policy out\n"
        )
        self.node.ctl("load core0")
        self.node.ip("link del core0")
        self.lab.link(self.node, "core0", self.core, "core0")
        self.core.apply("load core0\nsid add fc00:2::1 action End.DT4\n")
        self.core.ip("route add 192.0.2.0/24 dev core0")
        self.node.ctl("load core0")
        self.assert_warns()
        udp_transfer(self.host, self.core, "198.51.100.1")
