"""Policies with several paths, as commands see them. packet/paths tests the choice of a path."""

import ctypes
import json
import mmap
import os

from frames import frame, udp
from lab import GSRV6CTL, inject, wait_until
from lossless_base import CUSTOMER, NEXT_LAYOUT, TARGET, OneNodeTest

BAD_INPUT = 1
MOST_PATHS = 16

GOLD = f"""
    set source 2001:db8:ffff::1
    policy add gold path a segs fc00::a preference 200 sbfd 7 psid fc00::f00a
    policy add gold path b segs fc00::b weight 3 color 9 endpoint 2001:db8::9 fallback service
    route add {TARGET} policy gold
    psid add fc00::f00a
"""


class Paths(OneNodeTest):
    def setUp(self):
        super().setUp()
        self.ctl("apply -")
        self.ctl("apply -", GOLD)

    def json(self, command):
        return json.loads(self.ctl(f"-j {command}"))

    def shown(self, key):
        return {path["path"]: path[key] for path in self.json("policy show gold")}

    def assert_refused(self, command, message, stdin=""):
        before = self.ctl("dump")
        result = self.pe.ctl(command, stdin=stdin, check=False)
        self.assertEqual((result.returncode, result.stderr.count("\n")), (BAD_INPUT, 1))
        self.assertIn(message, result.stderr)
        self.assertEqual(self.ctl("dump"), before)

    def bpftool(self, command):
        return json.loads(self.pe.run("bpftool", "-j", *command.split()).stdout or "null")

    def map_id(self, name):
        (hooks,) = self.bpftool("net show dev lo")
        (anchor,) = (hook["id"] for hook in hooks["tc"] if hook["name"] == "gsrv6_anchor")
        ids = self.bpftool(f"prog show id {anchor}")["map_ids"]
        maps = self.bpftool("map show")
        return next(entry["id"] for entry in maps if entry["id"] in ids and entry["name"] == name)

    def take_watched_paths_down(self):
        """Sets the bits of the first 64 counter ids, as if S-BFD had given up on them."""
        descriptor = ctypes.CDLL("libbpf.so.1").bpf_map_get_fd_by_id(self.map_id("gsrv6_liveness"))
        self.addCleanup(os.close, descriptor)
        with mmap.mmap(descriptor, mmap.PAGESIZE) as bits:
            bits[:8] = b"\xff" * 8

    def migrate(self, binary):
        """Renumbers the node's layout to 0, so that the binary takes it for an older one."""
        control = f"id {self.map_id('gsrv6_control')} key 0 0 0 0"
        value = self.bpftool(f"map lookup {control}")["value"]
        value[4:8] = ["0"] * 4
        self.bpftool(f"map update {control} value {' '.join(value)}")
        self.binary = binary
        self.ctl("upgrade")

    def assert_takes(self, path):
        expected = self.shown("packets")
        expected[path] += 1
        inject(self.sender, frame(self.sender, self.ce0, udp(CUSTOMER, TARGET)))
        wait_until(lambda: self.shown("packets") == expected, f"a packet on path {path}")

    def test_show_has_defaults_and_what_belongs_to_the_policy(self):
        self.assertEqual(self.shown("preference"), {"a": 200, "b": 100})
        self.assertEqual(self.shown("weight"), {"a": 1, "b": 3})
        self.assertEqual(self.shown("color"), {"a": 9, "b": 9})
        (path,) = self.json("policy show gold path a")
        timers = [path[key] for key in ("sbfd", "interval", "multiplier", "holddown")]
        self.assertEqual(timers, [7, 100, 3, 3000])

    def test_a_dump_restores_every_keyword(self):
        words = "preference 0 sbfd 1 interval 10 multiplier 5 holddown 0"
        self.ctl(f"policy add gold path c segs fc00::c {words}")
        self.ctl("psid add fc00::f reverse gold")
        self.ctl("set sbfd-discriminator 4")
        dump = self.ctl("dump")
        for text in (words, "reverse gold", "sbfd-discriminator 4", "fallback service"):
            self.assertIn(text, dump)
        self.ctl("apply -")
        self.ctl("apply -", dump)
        self.assertEqual(self.ctl("dump"), dump)

    def test_bad_paths_are_refused(self):
        for words, message in (
            ("color 8", "another color on path b"),
            ("endpoint 2001:db8::8", "another endpoint on path b"),
            ("fallback drop", "another fallback on path b"),
            ("weight 0", "from 1 to"),
            ("holddown 0", "need sbfd"),
            ("mode l2encap", "cannot use policy gold path c"),
        ):
            with self.subTest(words):
                self.assert_refused(f"policy add gold path c segs fc00::c {words}", message)

    def test_sbfd_needs_an_endpoint(self):
        self.assert_refused("policy add tin segs fc00::1 sbfd 1", "needs endpoint")
        self.assert_refused("policy replace gold path b segs fc00::b", "needs endpoint")
        self.assert_refused("apply -", "stdin:2: policy p", "\npolicy add p segs fc00::1 sbfd 1")

    def test_a_list_that_cannot_be_encoded_is_blamed_on_its_own_line(self):
        lines = "policy add p segs fc00::1\npolicy add p path b segs fc00::1,fc00::2 encoding crh16"
        self.assert_refused("apply -", "stdin:2: policy p: path b: ", lines)

    def test_the_limit_of_paths(self):
        lines = "".join(f"policy add p path {n} segs fc00::1\n" for n in range(MOST_PATHS))
        self.ctl("apply -", lines)
        self.ctl("policy replace p path 0 segs fc00::2")
        self.assert_refused("policy add p segs fc00::1", f"the limit is {MOST_PATHS}")
        self.assertIn('gsrv6_objects{kind="policy"} 1\n', self.ctl("metrics"))

    def test_deleting(self):
        self.assert_refused("policy del gold", "in use by route")
        self.assert_refused("policy del gold path c", "does not exist")
        self.ctl("policy del gold path b")
        self.assertEqual(self.shown("endpoint"), {"a": "2001:db8::9"})
        self.assert_refused("policy del gold path a", "in use by route")
        self.ctl("policy add gold path b segs fc00::b")
        self.ctl("route flush")
        self.ctl("psid add fc00::f reverse gold")
        self.assert_refused("policy del gold", "in use by psid fc00::f")
        self.ctl("psid flush")
        self.ctl("policy del gold")
        self.assertEqual(self.json("policy show"), [])
        self.assertIn('gsrv6_objects{kind="policy"} 0\n', self.ctl("metrics"))

    def test_every_command_knows_that_a_path_is_down(self):
        self.assertEqual(self.shown("active"), {"a": True, "b": False})
        self.assertEqual(self.json("encode policy gold")["da"], "fc00::a")
        self.assert_takes("a")
        self.take_watched_paths_down()
        self.assert_takes("b")
        self.assertEqual(self.json("psid show")[0]["packets"], 1)
        self.assertEqual(self.shown("up"), {"a": False, "b": True})
        self.assertEqual(self.shown("active"), {"a": False, "b": True})
        self.assertEqual(self.json("encode policy gold")["da"], "fc00::b")
        self.assertEqual(self.json("encode policy gold path a")["da"], "fc00::a")
        self.assertIn("policy gold path a is down", "".join(self.json("status")["warnings"]))
        metrics = self.ctl("metrics")
        self.assertIn('gsrv6_policy_up{policy="gold",path="a"} 0\n', metrics)
        self.assertIn('gsrv6_policy_active{policy="gold",path="b"} 1\n', metrics)

    def test_a_path_stays_down_until_it_loses_sbfd(self):
        self.take_watched_paths_down()
        self.ctl("apply -", GOLD)
        self.ctl("upgrade")
        self.migrate(NEXT_LAYOUT)
        self.migrate(GSRV6CTL)
        self.assert_takes("b")
        self.ctl("policy replace gold path a segs fc00::a preference 200")
        self.assert_takes("a")
        self.ctl("policy replace gold path a segs fc00::a preference 200 sbfd 7")
        self.assert_takes("a")
