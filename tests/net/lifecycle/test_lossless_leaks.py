"""Neither rounds of `load` and `unload` nor a killed `load` leave anything in the kernel."""

import json

from attach_base import PINS, AttachTest
from lab import wait_until
from lossless_base import SOAK, configuration, kill_at, steps_of

DEVICE_ROUNDS = 1000 if SOAK else 100
WHOLE_ROUNDS = 1000 if SOAK else 2


class Leaks(AttachTest):
    def existing(self, kind):
        return {entry["id"] for entry in json.loads(self.bpftool(f"-j {kind} show").stdout)}

    def objects(self):
        """The node's programs, maps and chunks. Other tests' come and go meanwhile."""
        programs = set(self.filters("lo").values())
        links = self.node.ip_json("link show")
        programs |= {link["xdp"]["prog"]["id"] for link in links if "xdp" in link}
        maps = set(self.map_ids())
        for outer in PINS.glob("*/gsrv6_counters"):
            slot = json.loads(self.bpftool(f"-j map lookup pinned {outer} key 0 0 0 0").stdout)
            maps.add(int.from_bytes(bytes(int(byte, 16) for byte in slot["value"]), "little"))
        return {("prog", n) for n in programs} | {("map", n) for n in maps}

    def wait_until_gone(self, objects):
        def remaining():
            return objects & {(kind, n) for kind in ("prog", "map") for n in self.existing(kind)}

        wait_until(lambda: not remaining(), "the kernel to free the node's programs and maps")

    def test_rounds_of_one_device(self):
        self.node.apply(f"load core0 mode native\n{configuration(1)}")
        before = self.kernel_state(), self.objects(), sorted(PINS.rglob("*"))
        for turn in range(DEVICE_ROUNDS):
            self.node.ctl(f"load ce0 mode {'native' if turn % 2 else 'tc'}")
            self.node.ctl("unload ce0")
        self.assertEqual((self.kernel_state(), self.objects(), sorted(PINS.rglob("*"))), before)
        self.node.ctl("unload")
        self.wait_until_gone(before[1])

    def test_whole_rounds(self):
        before, made = self.kernel_state(), set()
        for _ in range(WHOLE_ROUNDS):
            self.node.apply(f"load ce0\nload core0 mode native\n{configuration(1)}")
            made |= self.objects()
            self.node.ctl("unload")
        self.assertEqual((self.kernel_state(), PINS.exists()), (before, False))
        self.wait_until_gone(made)

    def test_a_killed_first_load(self):
        before, steps = self.kernel_state(), steps_of(self.node, "load ce0")
        loaded = self.dump()
        self.node.ctl("unload")
        # Each costs a run of the verifier. These put the anchor on lo and the filter on ce0.
        filters = [step for step in steps if step[0] == "sendto"][6:8]
        for step in steps if SOAK else filters:
            with self.subTest(step):
                kill_at(self.node, step, "load ce0")
                self.assertIn(self.ctl("dump").stdout, ("", loaded))
                self.node.ctl("load ce0")
                self.assertEqual(self.dump(), loaded)
                self.node.ctl("unload")
        self.assertEqual(self.kernel_state(), before)

    def test_a_killed_load_of_another_device(self):
        self.node.apply(f"load core0 mode native\n{configuration(1)}")
        command, before = "load ce0 mode native", self.kernel_state()
        steps = steps_of(self.node, command)
        self.node.ctl("unload ce0")
        qdiscs, offloads = self.node.run("tc", "qdisc", "show").stdout, self.offloads("ce0")
        for step in steps:
            kill_at(self.node, step, command)
            self.node.ctl("unload ce0" if "load ce0" in self.dump() else "set hoplimit 64")
            self.assertEqual(self.node.run("tc", "qdisc", "show").stdout, qdiscs, step)
            self.assertEqual((self.xdp("ce0"), self.offloads("ce0")), (None, offloads), step)
        self.assertEqual(self.kernel_state(), before)
