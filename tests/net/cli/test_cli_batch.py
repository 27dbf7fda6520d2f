"""`batch`."""

import re

from cli_base import BAD_INPUT, CONFIGURATION, REFUSED, CliTest

CHANGES = """\
# A route may come before its policy.
route replace 198.51.100.0/24 policy silver
policy add silver segs fc00::1, \\
                       fc00::2
policy del gold
sid add fc00::a,fc00::b action End
sid del fc00::a
set hoplimit 9
"""


class Batch(CliTest):
    def lines(self):
        return set(self.dump().splitlines())

    def test_it_changes_what_it_names_and_nothing_else(self):
        self.node.apply(CONFIGURATION)
        before = self.lines()
        self.assert_silent(self.ctl(f"batch {self.file(CHANGES)}"))
        gone = {" ".join(line.split()[:3]) for line in before - self.lines()}
        self.assertEqual(
            gone, {"policy add gold", "route add 198.51.100.0/24", "set source 8000:a:b:c:1::"}
        )
        self.assertEqual(
            self.lines() - before,
            {
                "set source 8000:a:b:c:1:: hoplimit 9",
                "sid add fc00::b/128 action End",
                "policy add silver path main segs fc00::1,fc00::2 mode encap.red encoding auto",
                "route add 198.51.100.0/24 policy silver",
            },
        )

    def test_any_failing_line_changes_nothing(self):
        self.node.apply(CONFIGURATION)
        before = self.dump()
        for line, message in {
            "sid add fc00::1 action End": "stdin:2: sid fc00::1 already exists, from line 1",
            "sid del fc00::2": "stdin:2: ",
            "route add 10.0.0.0/8 policy silver": "stdin:2: ",
            "policy del gold": "policy gold is in use by route 198.51.100.0/24",
            "sid add fc00::2 action End.X nh6 fe80::1 oif missing0": "stdin:2: ",
            "policy add x segs 8000:a:b:c:2:1::,fc00::2 encoding plain": "stdin:2: policy x: ",
            "load core0 mode tc": "stdin:2: load has no place in a batch",
            "sid show": "stdin:2: show has no place in a file",
        }.items():
            for command in ("batch -", "-c batch -"):
                with self.subTest(line=line, command=command):
                    result = self.ctl(command, f"sid add fc00::1 action End\n{line}\n")
                    self.assert_fails(result, BAD_INPUT, message)
                    self.assertEqual(self.dump(), before)

    def test_every_error_is_listed(self):
        self.node.apply(CONFIGURATION)
        result = self.ctl("batch -", "rotue add\nset hoplimit 9\nsid del fc00::9\n")
        self.assertEqual(result.returncode, BAD_INPUT)
        self.assertEqual(re.findall(r"(?m)^stdin:(\d+): ", result.stderr), ["1", "3"])

    def test_a_check_changes_nothing(self):
        self.assert_silent(self.ctl("-c batch -", CHANGES))
        self.node.apply(CONFIGURATION)
        before = self.dump()
        self.assert_silent(self.ctl("-c batch -", CHANGES))
        self.assertEqual(self.dump(), before)

    def test_bad_words_come_before_a_missing_data_plane(self):
        self.assert_fails(self.ctl("batch -", CHANGES), REFUSED, "load")
        self.assert_fails(self.ctl("batch -", "rotue add\n"), BAD_INPUT, "stdin:1: ")
        for words in ("", "a b", str(self.folder / "missing"), str(self.folder)):
            with self.subTest(words):
                self.assert_fails(self.ctl(f"batch {words}"), BAD_INPUT)

    def test_its_input_may_come_from_a_long_show_of_the_same_node(self):
        lines = "".join(f"route add 10.{i // 250}.{i % 250}.0/24 policy gold\n" for i in range(5000))
        self.node.apply(CONFIGURATION)
        before = self.dump()
        self.assert_silent(self.ctl("batch -", lines))
        self.assertEqual(len(self.node.ctl_json("route show")), 5001)
        script = """"$0" route show | awk '/^10/ { print "route del", $1 }' | "$0" batch -"""
        self.assert_silent(self.shell(script))
        self.assertEqual(self.dump(), before)

    def test_files_as_people_save_them(self):
        self.node.apply("load core0")
        text = "sid add fc00::1 action End\r\nsid del fc00::1\r\nsid add fc00::2 action End"
        path = self.folder / "changes"
        for encoding in ("utf-8-sig", "utf-16"):
            with self.subTest(encoding):
                path.write_bytes(text.encode(encoding))
                self.assert_silent(self.shell(f'cat {path} | "$0" batch -'))
                self.assertEqual(self.dump().splitlines()[1:], ["sid add fc00::2/128 action End"])
                self.node.ctl("sid flush")
