"""`upgrade` under traffic: to the same layout, and to that of tests/net/next_layout.mk."""

import json

from attach_base import pin_folder
from frames import frame, udp
from lab import GSRV6CTL, inject, wait_until
from lossless_base import CUSTOMER, NEXT_LAYOUT, SOAK, TARGET, LosslessTest
from lossless_base import interrupt, kill_at, steps_of

REFUSED = 2
EVERY_KIND = (
    "remote add fc00:0:1::,fc00:0:2:: flavors next-csid",
    "crh add 7 fc00:7::7",
    "vpn-option add 9 table 10",
    "sid add fc00:1::f action End.X nh6 fd00::2 oif core0",
)


def hook_changes(steps):
    return [step for step in steps if step[0] == "sendto"]


def half_way(steps):
    """The four filters on lo and one of a device come before this step."""
    return hook_changes(steps)[5]


class Upgrade(LosslessTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(self.return_to_our_layout)

    def return_to_our_layout(self):
        if self.binary != GSRV6CTL:
            self.prepare_migration()
            self.ctl("upgrade")

    def bpftool(self, command):
        return json.loads(self.pe.run("bpftool", "-j", *command.split()).stdout or "null")

    def prepare_migration(self):
        """Renumbers the node's layout to 0, so that the other build takes it for an older one."""
        control = f"id {self.maps()['gsrv6_control']['id']} key 0 0 0 0"
        value = self.bpftool(f"map lookup {control}")["value"]
        value[4:8] = ["0"] * 4
        self.bpftool(f"map update {control} value {' '.join(value)}")
        self.binary = NEXT_LAYOUT if self.binary == GSRV6CTL else GSRV6CTL

    def hooks(self):
        """The id of the program on each hook."""
        (attached,) = self.bpftool("net show")
        entries = attached["xdp"] + attached["tc"]
        return {(entry["devname"], entry.get("name", "xdp")): entry["id"] for entry in entries}

    def maps(self, program=None):
        """By name, without the constants that each program has for itself."""
        program = program or self.hooks()["lo", "gsrv6_anchor"]
        ids = self.bpftool(f"prog show id {program}")["map_ids"]
        used = [entry for entry in self.bpftool("map show") if entry["id"] in ids]
        return {entry["name"]: entry for entry in used if entry["name"].startswith("gsrv6_")}

    def assert_all_renewed(self, old_hooks):
        hooks = self.hooks()
        self.assertEqual(hooks.keys(), old_hooks.keys())
        self.assertFalse(set(hooks.values()) & set(old_hooks.values()))
        controls = {self.maps(program)["gsrv6_control"]["id"] for program in set(hooks.values())}
        self.assertEqual(len(controls), 1)

    def assert_refused(self, binary, command, message):
        result = self.pe.run(binary, *command.split(), check=False)
        self.assertEqual((result.returncode, result.stdout), (REFUSED, ""))
        self.assertRegex(result.stderr, rf"\A.*{message}.*\n\Z")

    def test_nothing_to_upgrade(self):
        host = self.lab["far"]
        result = host.run(GSRV6CTL, "upgrade")
        self.assertEqual((result.stdout, result.stderr), ("", ""))
        self.assertNotIn("clsact", host.run("tc", "qdisc", "show").stdout)

    def test_the_same_layout_keeps_the_maps(self):
        for mode in ("tc", "native"):
            self.configure(mode)
            dump, hooks, maps = self.ctl("dump"), self.hooks(), self.maps().values()
            with self.subTest(mode), self.flowing():
                self.assertEqual(self.ctl("upgrade"), "")
            self.assert_all_renewed(hooks)
            self.assertEqual([m["id"] for m in self.maps().values()], [m["id"] for m in maps])
            self.assertEqual(self.ctl("dump"), dump)

    def test_migration_to_the_next_layout(self):
        self.configure("native")
        for command in EVERY_KIND:
            self.ctl(command)
        dump, status, hooks, old = self.ctl("dump"), self.ctl("status"), self.hooks(), self.maps()
        with self.flowing():
            for command in ("dump", "load ce0", "remote flush"):
                self.assert_refused(NEXT_LAYOUT, command, "run `gsrv6ctl upgrade`")
            self.binary = NEXT_LAYOUT
            self.ctl("upgrade")
            for command in ("upgrade", "dump", "remote flush"):
                self.assert_refused(GSRV6CTL, command, "knows layouts up to")
        self.assert_all_renewed(hooks)
        self.assertEqual((self.ctl("dump"), self.ctl("status")), (dump, status))

        new = self.maps()
        for name in ("control", "cpus", "routes", "names", "book"):
            self.assertGreater(*(maps[f"gsrv6_{name}"]["bytes_value"] for maps in (new, old)))
        pinned = self.bpftool(f"map show pinned {pin_folder(self.pe)}/gsrv6_sids")
        self.assertEqual(pinned["id"], new["gsrv6_sids"]["id"])
        dropped = {m["id"] for m in old.values()} - {new["gsrv6_counters"]["id"]}
        wait_until(
            lambda: not dropped & {m["id"] for m in self.bpftool("map show")}, "the old maps to go"
        )

        self.ctl("policy add silver segs fc00:5::1")
        gold, silver = json.loads(self.ctl("-j policy show"))
        self.assertEqual((gold["packets"] > 0, silver["packets"]), (True, 0))
        self.ctl("unload core0")
        self.assertIn("tx-checksumming: on", self.pe.run("ethtool", "-k", "core0").stdout)

    def test_migration_keeps_the_chosen_source_and_the_flow_label(self):
        def outer_headers():
            wire = self.capture(self.far)
            inject(self.sender, frame(self.sender, self.ce0, udp(CUSTOMER, TARGET)))
            return wire.wait(lambda packet: packet.inner)[0].data[:40]

        self.ctl("apply -", f"load ce0 core0 mode tc\nroute add {TARGET} service fc00:b::6")
        before = outer_headers()
        self.change(self.pe, "address add fc00::1/128 dev lo", "address del fc00::1/128 dev lo")
        self.prepare_migration()
        self.ctl("upgrade")
        self.assertEqual(outer_headers(), before)

    def check_kills(self, mode, prepare, choose):
        """After each kill one command must finish the upgrade, or say what does."""
        self.configure(mode)
        dump = self.ctl("dump")
        with self.flowing():
            prepare()
            for step in choose(steps_of(self.pe, "upgrade", binary=self.binary)):
                hooks = self.hooks()
                prepare()
                kill_at(self.pe, step, "upgrade", binary=self.binary)
                if ("lo", "gsrv6_former") in self.hooks():
                    change = self.pe.run(self.binary, "remote", "flush", check=False)
                    if change.returncode:
                        self.assertIn("run `gsrv6ctl upgrade`", change.stderr)
                        self.ctl("upgrade")
                else:
                    self.ctl("upgrade")
                self.assert_all_renewed(hooks)
                self.assertEqual(self.ctl("dump"), dump, step)

    def test_a_migration_is_killed_at_each_step(self):
        # The other steps write to maps before any hook uses them, or once all do.
        choose = list if SOAK else hook_changes
        for mode in ("tc", "native") if SOAK else ("native",):
            self.check_kills(mode, self.prepare_migration, choose)

    def test_an_upgrade_to_the_same_layout_is_killed(self):
        self.check_kills("tc", lambda: None, lambda steps: steps if SOAK else [half_way(steps)])

    def test_an_unfinished_migration_is_reported_and_can_be_migrated(self):
        self.configure("tc")
        with self.flowing():
            self.prepare_migration()
            step = half_way(steps_of(self.pe, "upgrade", binary=self.binary))
            hooks, dump = self.hooks(), self.ctl("dump")
            self.prepare_migration()
            status = interrupt(self.pe, step, "error=ENOMEM", "upgrade", binary=self.binary)
            self.assertEqual((status, self.ctl("dump")), (REFUSED, dump))
            self.assertIn("an upgrade was interrupted", self.ctl("status"))
            self.prepare_migration()
            self.ctl("upgrade")
        self.assert_all_renewed(hooks)
