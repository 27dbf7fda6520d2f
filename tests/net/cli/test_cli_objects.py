"""add, replace, del, show and flush, for every kind of object."""

from cli_base import BAD_INPUT, CONFIGURATION, CliTest

ZERO = {"packets": 0, "bytes": 0}

# kind: (key, words, part of their JSON, other words, part of theirs)
OBJECTS = {
    "sid": (
        "fc00:0:1::",
        "action End flavors coc,psp lblen 32",
        {"sid": "fc00:0:1::/64", "action": "End", "lblen": 32, "nflen": 32, **ZERO},
        "action End.DT4 table 7",
        {"sid": "fc00:0:1::/128", "action": "End.DT4", "flavors": [], "table": 7},
    ),
    "remote": (
        "fc00:0:2::",
        "flavors coc16 lblen 32",
        {"sid": "fc00:0:2::/48", "flavors": ["replace-csid"], "nflen": 16},
        "node 007",
        {"node": "007", "flavors": []},
    ),
    "policy": (
        "123",
        "segs fc00::1,fc00::2",
        {"name": "123", "path": "main", "segs": ["fc00::1", "fc00::2"], **ZERO},
        "segs fc00::3 mode encap",
        {"segs": ["fc00::3"], "mode": "encap", "up": True, "active": True},
    ),
    "route": (
        "10.0.0.0/8",
        "service fc00::1",
        {"prefix": "10.0.0.0/8", "service": "fc00::1"},
        "service fc00::2",
        {"service": "fc00::2"},
    ),
    "crh": ("0x10", "fc00::1", {"id": 16, "addr": "fc00::1"}, "fc00::2", {"addr": "fc00::2"}),
    "psid": ("fc::9", "name a", {"psid": "fc::9", "name": "a", **ZERO}, "name b", {"name": "b"}),
    "vpn-option": ("5", "table 7", {"id": 5, "table": 7}, "table 8", {"table": 8}),
}


class Objects(CliTest):
    def assert_shows(self, command, expected):
        (shown,) = self.json(self.ctl(f"-j {command}"))
        self.assertEqual({key: shown.get(key) for key in expected}, expected)

    def test_life_of_each_kind(self):
        self.node.apply("load core0\nset source fc00::100\n")
        for kind, (key, words, shown, other_words, other_shown) in OBJECTS.items():
            with self.subTest(kind):
                self.assertEqual(self.output(self.ctl(f"-j {kind} show")), "[]\n")
                self.assert_silent(self.ctl(f"{kind} add {key} {words}"))
                self.assert_fails(self.ctl(f"{kind} add {key} {other_words}"), BAD_INPUT, "exists")
                self.assert_shows(kind, shown)
                self.assert_silent(self.ctl(f"{kind} replace {key} {other_words}"))
                self.assert_shows(f"{kind} show {key}", other_shown)
                self.assert_silent(self.ctl(f"{kind} del {key}"))
                self.assert_fails(self.ctl(f"-j {kind} show {key}"), BAD_INPUT, kind)
                self.assert_fails(self.ctl(f"{kind} del {key}"), BAD_INPUT, kind)
                self.assert_silent(self.ctl(f"{kind.upper()} REPLACE {key} {words.upper()}"))
                self.assert_silent(self.ctl(f"{kind} flush"))
                self.assert_silent(self.ctl(f"{kind} show"))

    def test_text(self):
        self.node.apply(CONFIGURATION)
        line = (
            "8000:a:b:c:1:1::/96 action End.X nh6 fe80::2 oif core0"
            " flavors replace-csid lblen 64 nflen 32"
        )
        self.assertEqual(self.output(self.ctl("sid")), f"{line}\n")
        self.assertEqual(self.output(self.ctl("-s sid")), f"{line} packets 0 bytes 0\n")
        self.assertRegex(self.output(self.ctl("policy")), r"\Agold .*segs \S+,\S+ .*up active\n\Z")

    def test_names_stay_text(self):
        self.node.ctl("load core0")
        for name in ('a"b', "金牌", "a/b", "true", "help", "%s%n"):
            with self.subTest(name):
                self.node.ctl(f"policy add '{name}' segs fc00::1")
                self.assert_shows(f"policy show '{name}'", {"name": name})

    def test_settings_add_up(self):
        self.node.ctl("load core0")
        self.assert_silent(self.ctl("set source fc00::100"))
        self.assert_silent(self.ctl("set hoplimit 9"))
        settings = self.node.ctl_json("dump")["set"]
        self.assertEqual(settings, [{"source": "fc00::100", "hoplimit": 9}])

    def test_a_refused_change_leaves_nothing_behind(self):
        self.node.apply(CONFIGURATION + "policy add whole segs fc00:0:7::,fc00::1 encoding plain\n")
        before = self.dump()
        for command, fragment in {
            "policy del gold": "198.51.100.0/24",
            "policy flush": "198.51.100.0/24",
            "route add 10.0.0.0/8 policy silver": "silver",
            "remote add fc00::1,8000:a:b:c:2:1::": "8000:a:b:c:2:1::",
            "policy add x segs 8000:a:b:c:2:1::,fc00::1 encoding plain": "8000:a:b:c:2:1::",
            "remote add fc00:0:7::/64 flavors coc": "policy whole",
        }.items():
            with self.subTest(command):
                self.assert_fails(self.ctl(command), BAD_INPUT, fragment)
                self.assert_fails(self.ctl(f"-c {command}"), BAD_INPUT, fragment)
                self.assertEqual(self.dump(), before)

    def test_check_changes_nothing(self):
        self.node.apply(CONFIGURATION)
        before = self.dump()
        for command in ("route flush", "set hoplimit 9", "apply -", "load ce0", "unload"):
            with self.subTest(command):
                self.assert_silent(self.ctl(f"-c {command}"))
                self.assertEqual(self.dump(), before)

    def test_a_route_needs_a_source(self):
        self.node.ctl("load core0")
        result = self.ctl("route add 10.0.0.0/8 service fc00::1")
        self.assert_fails(result, BAD_INPUT, "set source")
        self.node.ip("address add 2001:db8::1/128 dev lo")
        self.assert_silent(self.ctl("route add 10.0.0.0/8 service fc00::1"))
