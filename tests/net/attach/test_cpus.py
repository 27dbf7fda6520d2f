"""Maps are sized by the CPUs that are present. Here the first command is shown only CPU 0."""

import json
import os
import unittest
from contextlib import contextmanager

from attach_base import AttachTest
from frames import frame, udp
from lab import Daemon, inject, wait_until
from lab.node import run
from lossless_base import kill_at, steps_of

CUSTOMER, FAR_SITE, SERVICE = "2001:db8:c::1", "2001:db8:100::1", "fc00:2::46"
CONFIGURATION = f"""
load core0 mode native
set source fc00:1::1
policy add gold segs {SERVICE}
route add {FAR_SITE} policy gold
route add {FAR_SITE} table 10 policy gold
"""
CPUS = os.sched_getaffinity(0)
NEW_CPU = max(CPUS)


@unittest.skipUnless(0 in CPUS and NEW_CPU, "this process may not use CPU 0 and another")
class LateCpu(AttachTest):
    def setUp(self):
        super().setUp()
        self.core.ports["core0"].offload("gro on tx off")
        self.node.ip(
            f"neighbour add fe80::2 lladdr {self.core.ports['core0'].mac} dev core0",
            "route add default via fe80::2 dev core0",
        )
        self.wire = self.capture(self.core.ports["core0"])

    @contextmanager
    def only_cpu_0(self):
        """The runner gives this file a mount namespace of its own."""
        paths = [f"/sys/devices/system/cpu/{name}" for name in ("present", "online")]
        for path in paths:
            run("mount", "--bind", str(self.file("0\n", "cpus")), path)
        try:
            yield
        finally:
            run("umount", "--lazy", *paths)

    def configure(self, words):
        with self.only_cpu_0():
            self.node.apply(f"load ce0 {words}\n{CONFIGURATION}")

    def send(self, cpu, destination):
        """A veth delivers on the sender's CPU."""
        eth0 = self.host.ports["eth0"]
        os.sched_setaffinity(0, {cpu})
        try:
            inject(eth0, frame(eth0, self.node.ports["ce0"], udp(CUSTOMER, destination)))
        finally:
            os.sched_setaffinity(0, CPUS)

    def crossing(self):
        """Sends to the SID on the new CPU. Gives what reaches the core before a later packet."""
        self.wire.clear()
        self.send(NEW_CPU, SERVICE)
        self.send(0, FAR_SITE)
        self.wire.wait(lambda packet: packet.inner)
        return self.wire.packets(lambda packet: packet.source == CUSTOMER)

    def counts(self):
        wait_until(lambda: self.node.drops(), "a drop")
        return self.node.ctl_json("policy show")[0]["packets"], self.node.drops()

    def entries(self):
        maps = [json.loads(self.bpftool(f"-j map show id {n}").stdout) for n in self.map_ids()]
        return next(entry["max_entries"] for entry in maps if entry["name"] == "gsrv6_cpus")

    def test_customers_are_dropped_on_it(self):
        for words in ("edge", "table 10", "edge mode generic"):
            with self.subTest(words):
                self.configure(words)
                self.assertEqual((self.entries(), self.crossing()), (1, []))

    def test_others_are_left_to_the_kernel(self):
        self.configure("")
        self.assertEqual(len(self.crossing()), 1)

    def count_on_cpu_0(self):
        self.configure("edge")
        self.send(0, FAR_SITE)
        self.send(0, SERVICE)
        self.assertEqual(self.counts(), (1, {"edge-filter": 1}))

    def assert_grown(self, dump):
        self.assert_warns()
        self.assertEqual((self.entries() > NEW_CPU, self.dump()), (True, dump))
        self.send(NEW_CPU, FAR_SITE)
        self.send(NEW_CPU, SERVICE)
        self.assertEqual(self.counts(), (2, {"edge-filter": 2}))

    def test_reload_grows_the_maps_and_keeps_the_counters(self):
        self.count_on_cpu_0()
        dump = self.dump()
        self.assert_warns("CPU 1 .*reload")
        self.assert_silent(self.ctl("reload"))
        self.assert_grown(dump)
        self.node.ctl("policy add gold path second segs fc00:2::1")
        self.assertEqual([path["packets"] for path in self.node.ctl_json("policy show")], [2, 0])

    def test_growing_resumes_after_a_kill(self):
        self.count_on_cpu_0()
        last = [step for step in steps_of(self.node, "reload") if step[0] == "sendto"][-1]
        self.node.ctl("unload")
        self.count_on_cpu_0()
        dump = self.dump()
        kill_at(self.node, last, "reload")
        self.assert_silent(self.ctl("reload"))
        self.assert_grown(dump)

    def test_run_grows_them_when_the_cpu_comes(self):
        self.count_on_cpu_0()
        dump = self.dump()
        with self.only_cpu_0():
            daemon = self.enterContext(Daemon(self.node))
            daemon.wait_for_log("in force")
        daemon.wait_for_log("reload: the maps have grown", timeout=30)
        self.assert_grown(dump)
