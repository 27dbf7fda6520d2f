"""`reload`, and the same repairs by `run`."""

import select
import shutil
import signal
from pathlib import Path
from socket import AF_INET6, IPPROTO_IPV6, SOCK_DGRAM

from attach_base import AttachTest, pin_folder
from base import let_time_pass
from cli_base import BAD_INPUT, REFUSED
from frames import frame, ipv6, udp
from lab import GSRV6CTL, Daemon, inject, wait_until
from lossless_base import LosslessTest, steps_of

FOREIGN = Path(GSRV6CTL).parent / "tests/net/attach/foreign.bpf.o"
CUSTOMER, FAR_SITE, SERVICE = "2001:db8:c::1", "2001:db8:100::1", "fc00:2::46"
ADJACENT = "fc00:1::a"
CONFIGURATION = f"""
load core0 mode native
load ce0 edge table 10
set source fc00:1::1
remote add {SERVICE}
route add {FAR_SITE} table 10 service {SERVICE}
crh add 7 fc00:7::7 nh6 fe80::2 oif core0
"""


class RepairTest(AttachTest):
    def setUp(self):
        super().setUp()
        self.core.ports["core0"].offload("gro on tx off")
        self.route_core()

    def route_core(self):
        self.node.ip(
            f"neighbour add fe80::2 lladdr {self.core.ports['core0'].mac} dev core0",
            "route add fc00:2::/32 via fe80::2 dev core0",
        )

    def make_customer_link(self):
        self.lab.link(self.host, "eth0", self.node, "ce0")

    def send(self, destination):
        eth0 = self.host.ports["eth0"]
        inject(eth0, frame(eth0, self.node.ports["ce0"], udp(CUSTOMER, destination)))

    def assert_serves_the_tenant(self):
        """A packet for a SID is filtered, and one for the far site enters the tenant's tunnel."""
        wire = self.capture(self.core.ports["core0"])
        with self.assert_drops(self.node, {"edge-filter": 1}):
            self.send(SERVICE)
        self.send(FAR_SITE)
        (packet,) = wire.wait(lambda packet: packet.destination == SERVICE)
        self.assertEqual(packet.inner.destination, FAR_SITE)

    def hooks(self):
        """Without the ids, which a new program changes."""
        state = self.kernel_state()
        return {**state, "filters": [sorted(names) for names in state["filters"]]}


class Repairs:
    """repair() returns once the condition holds."""

    def test_each_thing_that_load_made_comes_back(self):
        whole = self.hooks()
        for damage in (
            "tc qdisc del dev ce0 clsact",
            "tc filter del dev ce0 ingress",
            "tc filter del dev core0 egress",
            "tc filter del dev lo ingress chain 0",
            f"tc filter del dev lo ingress chain {0x6736} prio 1001",
            "ip link set dev core0 xdp off",
            "ethtool -K core0 tx on",
        ):
            with self.subTest(damage):
                self.node.run(*damage.split())
                self.repair(lambda: self.hooks() == whole)
        self.assert_warns()
        self.assert_serves_the_tenant()

    def test_a_device_that_is_made_again_gets_its_options(self):
        self.node.ip("link del ce0")
        self.make_customer_link()
        self.repair(lambda: self.filters("ce0", "egress"))
        self.assert_serves_the_tenant()

    def test_a_missing_device_stops_no_other(self):
        self.node.ip("link del ce0", "link set dev core0 xdp off")
        self.repair(lambda: self.xdp("core0"))
        self.assertIn("load ce0 mode auto edge table 10", self.dump())

    def test_a_device_that_leaves_and_returns_keeps_its_saved_offloads(self):
        self.node.ip(f"link set dev core0 netns {self.host.netns}")
        self.repair(lambda: "has gone" in str(self.status()))
        self.host.ip(f"link set dev core0 netns {self.node.netns}")
        self.repair(lambda: self.filters("core0") and self.modes()["core0"] == "native")
        self.node.ctl("unload core0")
        self.assertIn("tx-checksumming: on", self.offloads("core0"))

    def test_a_device_that_gets_the_name_takes_over(self):
        self.node.ip("link set dev ce0 down", "link set dev ce0 name old0")
        self.lab.link(self.host, "eth1", self.node, "ce0")
        self.host.ports["eth0"] = self.host.ports["eth1"]
        self.repair(lambda: self.filters("ce0", "egress") and not self.filters("old0"))
        self.assert_serves_the_tenant()

    def test_an_oif_leads_to_a_new_device_that_is_not_loaded(self):
        def link():
            return self.lab.link(self.node, "side0", self.core, "side0")

        link()
        self.node.ctl(f"sid add {ADJACENT} action End.DX6 nh6 fe80::2 oif side0")
        self.node.ctl("load ce0")
        self.node.ip("link del side0")
        wire, eth0 = self.capture(link()[1]), self.host.ports["eth0"]
        tunnelled = ipv6(CUSTOMER, ADJACENT, IPPROTO_IPV6, udp(CUSTOMER, FAR_SITE))

        def arrives():
            inject(eth0, frame(eth0, self.node.ports["ce0"], tunnelled))
            return wire.packets(lambda packet: packet.destination == FAR_SITE)

        self.repair(arrives)

    def test_a_local_route_is_not_steered(self):
        self.node.ctl("load ce0")
        self.node.ctl(f"route add ::/0 service {SERVICE}")
        self.node.ip("route add local 2001:db8:5::/64 dev lo")
        with self.node.socket(AF_INET6, SOCK_DGRAM) as receiver:
            receiver.bind(("::", 9))

            def arrives():
                self.send("2001:db8:5::5")
                return select.select([receiver], [], [], 0)[0]

            self.repair(arrives)

    def test_a_lenient_file_waits_for_its_device_and_its_source(self):
        self.node.ctl("unload")
        self.node.ip("link del ce0")
        text = CONFIGURATION.replace("set source fc00:1::1", "crh add 8 ::8 nh6 fe80::1 oif ce0")
        self.assert_fails(self.ctl("apply -", text), BAD_INPUT)
        result = self.ctl("apply - lenient", text)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stderr, r"\Awarning: stdin:3: ce0 does not exist.*\n\Z")
        self.assertEqual(self.xdp("core0"), ("native", "gsrv6_xdp"))
        self.assertIn("no source address", str(self.status()["warnings"]))
        self.node.ip("address add fd00::1/64 dev core0")
        self.make_customer_link()
        self.repair(lambda: not self.status()["warnings"] and self.filters("ce0", "egress"))
        self.assert_serves_the_tenant()

        # The next `apply` prefers the address of lo to the one that merely came first.
        self.node.ip("address add fc00:1::1/128 dev lo")
        self.assert_silent(self.ctl("apply - lenient", text))
        wire = self.capture(self.core.ports["core0"])
        self.send(FAR_SITE)
        self.assertEqual(wire.wait(lambda packet: packet.inner)[0].source, "fc00:1::1")


class ByCommand(Repairs, RepairTest):
    def setUp(self):
        super().setUp()
        self.node.apply(CONFIGURATION)

    def repair(self, condition):
        self.assert_silent(self.ctl("reload"))
        wait_until(condition, "the repair")

    def test_pins_come_back(self):
        pins = sorted(pin_folder(self.node).iterdir())
        shutil.rmtree(pin_folder(self.node))
        self.repair(lambda: sorted(pin_folder(self.node).iterdir()) == pins)

    def test_a_renamed_device_stays_filtered_and_can_get_its_name_back(self):
        self.node.ip("link set dev ce0 down", "link set dev ce0 name old0")
        self.repair(lambda: self.filters("old0"))
        self.node.ip("link set dev old0 name ce0", "link set dev ce0 up")
        self.repair(lambda: not self.status()["warnings"])
        wait_until(self.host.ports["eth0"].is_ready, "the link")
        self.assert_serves_the_tenant()

    def test_a_device_that_refuses_its_mode_is_filtered_and_stops_no_other(self):
        self.node.ctl("load ce0 mode peer edge table 10")
        self.node.ip("link del ce0", "link add ce0 type veth", "link set dev core0 xdp off")
        self.assert_fails(self.ctl("reload"), REFUSED, "mode peer needs")
        self.assertEqual(self.modes(), {"ce0": "tc", "core0": "native"})
        self.assertTrue(self.filters("ce0"))

    def test_status_names_reload(self):
        self.node.ip("link del ce0", "link set dev core0 xdp off")
        self.node.run("tc", "qdisc", "del", "dev", "core0", "clsact")
        self.assert_warns(*["reload"] * 3)

    def test_load_says_what_it_takes_away(self):
        self.assert_silent(self.ctl("load ce0 edge table 20"))
        result = self.ctl("load ce0")
        self.assertEqual((result.returncode, result.stdout), (0, ""))
        self.assertRegex(result.stderr, r"\Awarning: ce0 .*`edge`.*\nwarning: ce0 .*`table 20`.*\n\Z")
        self.assert_silent(self.ctl("load ce0"))

    def test_lenient_takes_no_misspelt_keyword_for_a_device(self):
        self.assert_fails(self.ctl("apply - lenient", "load ce0 egde"), BAD_INPUT, '"edge"')

    def test_no_data_plane(self):
        self.node.ctl("unload")
        self.assert_fails(self.ctl("reload"), REFUSED, "load")
        self.assert_silent(self.as_nobody("-c reload"))


class ByRun(Repairs, RepairTest):
    def setUp(self):
        super().setUp()
        self.node.apply(CONFIGURATION)
        self.daemon = self.enterContext(Daemon(self.node))
        self.daemon.wait_for_log("in force")

    def repair(self, condition):
        wait_until(condition, "the repair", timeout=30)

    def passes_during(self, action):
        """How often `run` takes the node's lock for writing."""
        pid = str(self.daemon.process.pid)
        tracer = self.node.spawn("strace", "-f", "-e", "trace=flock", "-p", pid)
        self.assertIn("attached", tracer.stderr.readline())
        action()
        tracer.send_signal(signal.SIGINT)
        return tracer.stderr.read().count("LOCK_EX")

    def wait_until_quiet(self):
        """For longer than `run` ever rests between two passes."""
        wait_until(lambda: not self.passes_during(lambda: let_time_pass(1.2)), "run to rest", 30)

    def test_a_repair_is_logged_and_causes_no_loop(self):
        self.node.run("tc", "qdisc", "del", "dev", "core0", "clsact")
        self.daemon.wait_for_log("reload: core0 has the tc program again")
        self.wait_until_quiet()
        self.assertEqual(self.daemon.log().count("has the tc program"), 1)

    def test_a_refused_mode_is_logged_once_and_causes_no_loop(self):
        self.node.ctl("load ce0 mode peer edge table 10")
        self.node.ip("link del ce0", "link add ce0 type veth")
        self.daemon.wait_for_log("mode peer needs")
        self.wait_until_quiet()
        self.assertEqual(self.daemon.log().count("mode peer needs"), 1)

    def test_unload_is_final(self):
        self.node.ctl("unload ce0")
        self.wait_until_quiet()
        self.assertEqual(self.filters("ce0"), {})
        self.node.ctl("unload")
        self.wait_until_quiet()
        self.assertNotIn("clsact", self.kernel_state()["qdiscs"])

    def test_another_program_keeps_the_xdp_hook_until_it_leaves(self):
        self.node.run(*f"ip -force link set dev core0 xdp obj {FOREIGN} sec xdp".split())
        theirs = self.xdp("core0")
        self.daemon.wait_for_log("core0 runs in tc")
        self.wait_until_quiet()
        self.assertEqual(self.xdp("core0"), theirs)
        self.node.ip("link set dev core0 xdp off")
        self.repair(lambda: self.xdp("core0") == ("native", "gsrv6_xdp"))

    def test_a_routing_daemons_routes_cause_no_work(self):
        def churn():
            for verb in ("add", "del"):
                self.node.ip(*(f"route {verb} fd00:{n:x}::/32 dev core0" for n in range(3000)))

        self.wait_until_quiet()
        self.assertEqual(self.passes_during(churn), 0)

    def test_hundreds_of_devices_share_their_passes(self):
        def churn():
            self.node.ip(*(f"link add a{n} group 7 type veth peer name b{n}" for n in range(200)))
            self.node.ip("link del group 7", "link del ce0")
            self.make_customer_link()
            self.repair(lambda: self.filters("ce0", "egress"))

        self.assertIn(self.passes_during(churn), range(1, 100))
        self.assert_serves_the_tenant()


class Healthy(LosslessTest):
    def control_block(self):
        """It has the generation, which every change of the maps advances."""
        pin = pin_folder(self.pe) / "gsrv6_control"
        return self.pe.run("bpftool", "map", "dump", "pinned", str(pin)).stdout

    def test_reload_changes_nothing_and_loses_nothing(self):
        for mode in ("tc", "native"):
            self.configure(mode)
            with self.subTest(mode), self.flowing():
                before = self.control_block()
                self.assertNotIn("sendto", dict(steps_of(self.pe, "reload")))
                self.assertEqual(self.control_block(), before)
