"""Options, help, output, and what works with no privileges or no data plane."""

import json
import os
import re
import subprocess

from cli_base import BAD_INPUT, CONFIGURATION, REFUSED, REPOSITORY, CliTest
from lab import GSRV6CTL

COMMANDS = (
    "load unload status set sid remote policy route crh psid vpn-option apply dump encode stats"
    " import export compare"
).split()
ENCODE = "encode segs 2001:db8::1,2001:db8::2"


class Help(CliTest):
    def test_every_command_is_listed_and_has_help(self):
        overview = self.output(self.ctl("help"))
        self.assertEqual(self.output(self.ctl("--help")), overview)
        for command in COMMANDS:
            with self.subTest(command):
                self.assertRegex(overview, rf"\n  {command} ")
                text = self.output(self.as_nobody(f"{command} help"))
                self.assertRegex(text, rf"\AUsage: .*{command}")
                self.assertEqual(self.output(self.ctl(f"help {command}")), text)
                self.assertEqual(self.output(self.ctl(f"{command} --help")), text)

    def test_version(self):
        self.assertRegex(self.output(self.ctl("--version")), r"\Agsrv6ctl \d+\.\d+\.\d+\n\Z")

    def test_mistakes_are_named_before_privileges_matter(self):
        for command, fragment in {
            "": "help",
            "polcy show": '"policy"',
            "help polcy": '"policy"',
            "--jsno stats": '"--json"',
            "-jx stats": '"-jx"',
            "--json=1 stats": "no value",
            "-n": "NETNS",
            "-n no-such-namespace stats": "no-such-namespace",
            "'bad\nword'": "bad?word",
            "sid ad fc00::1": '"add"',
            "sid shwo": '"show"',
            "sid show junk": "junk",
            "sid add fc00::1 action End.X": "nh6",
            "set hoplimit 256": "256",
            "dump now": "now",
            "stats now": "now",
            "apply": "FILE",
            "batch": "FILE",
            "apply a b": "FILE",
            "apply /no/such.conf": "/no/such.conf",
            "encode": "segs",
            "encode -f": "FILE",
        }.items():
            with self.subTest(command):
                self.assert_fails(self.as_nobody(command), BAD_INPUT, fragment)


class Options(CliTest):
    def test_spellings(self):
        compact = self.output(self.ctl(f"-j {ENCODE}"))
        self.assertEqual(compact, json.dumps(json.loads(compact), separators=(",", ":")) + "\n")
        pretty = json.dumps(json.loads(compact), indent=4) + "\n"
        for options, expected in {
            "-json": compact,
            "--json": compact,
            "-sj --debug --": compact,
            "-p": pretty,
            "-jp": pretty,
            "-j -pretty": pretty,
        }.items():
            with self.subTest(options):
                self.assertEqual(self.ctl(f"{options} {ENCODE}").stdout, expected)

    def test_namespace_by_name_path_and_pid(self):
        self.node.apply(CONFIGURATION)
        name, pid = self.node.netns, self.node.spawn("sleep", "60").pid
        for options in (
            f"-n{name}",
            f"-sn {name}",
            f"-netns {name}",
            f"--netns={name}",
            f"-n {self.node.path}",
            f"-n {pid}",
        ):
            with self.subTest(options):
                result = self.core.run(GSRV6CTL, *options.split(), "DUMP")
                self.assertEqual(result.stdout, self.dump())


class WithoutDataPlane(CliTest):
    def test_commands_name_the_cure(self):
        for command in ("sid show", "sid add fc00::1 action End", "set hoplimit 9", "stats"):
            with self.subTest(command):
                self.assert_fails(self.ctl(command), REFUSED, "load")
        self.assert_fails(self.ctl("apply -", "set hoplimit 9\n"), REFUSED, "load")

    def test_check_makes_none(self):
        path = self.file(CONFIGURATION)
        for command in (f"apply {path}", "load core0", "sid add fc00::1 action End", "sid show"):
            with self.subTest(command):
                self.assert_silent(self.ctl(f"-c {command}"))
                self.assert_silent(self.as_nobody(f"-c {command}"))
        self.assert_no_data_plane()

    def test_check_finds_a_path_with_no_legal_list(self):
        path = self.file(CONFIGURATION + "policy add x segs 8000:a:b:c:2:1::,::2 encoding plain\n")
        self.assert_fails(self.as_nobody(f"-c apply {path}"), BAD_INPUT, f"{path}:11: ")


class WithoutPrivileges(CliTest):
    def test_the_node_is_out_of_reach(self):
        path = self.file(CONFIGURATION)
        self.assert_fails(self.as_nobody(f"apply {path}"), REFUSED, "root")
        self.node.apply(CONFIGURATION)
        before = self.dump()
        for command in ("sid flush", "dump", "unload", f"-n {self.core.netns} stats"):
            with self.subTest(command):
                self.assert_fails(self.as_nobody(command), REFUSED, "root")
        self.assert_silent(self.as_nobody("-c sid flush"))
        self.assertEqual(self.dump(), before)


class Output(CliTest):
    def test_a_full_disk_fails(self):
        self.assert_fails(self.shell('"$0" help >/dev/full'), REFUSED, "No space left")

    def test_a_closed_pipe_is_quiet(self):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "wb") as pipe:
            result = subprocess.run([GSRV6CTL, "help"], stdout=pipe, stderr=subprocess.PIPE)
        self.assertEqual((result.returncode, result.stderr), (0, b""))

    def test_a_stalled_reader_holds_up_no_change(self):
        prefixes = [f"10.{i >> 8}.{i & 255}.0/24" for i in range(40_000)]
        lines = "".join(f"route add {prefix} policy gold\n" for prefix in prefixes)
        self.node.apply(CONFIGURATION + lines)
        process = self.node.spawn(GSRV6CTL, "-j", "route", "show")
        first = process.stdout.read(1)
        self.assert_silent(self.ctl("route flush"))
        shown = [route["prefix"] for route in json.loads(first + process.stdout.read())]
        self.assertEqual(shown, [*prefixes, "198.51.100.0/24"])

    def test_stats_has_the_documented_counters(self):
        page = (REPOSITORY / "docs/commands.md").read_text()

        def documented(heading):
            section = page.split(f"### {heading}\n")[1].split("\n#")[0]
            return dict.fromkeys(re.findall(r"^\| `([a-z-]+)` \|", section, re.MULTILINE), 0)

        self.node.ctl("load core0")
        stats = self.json(self.ctl("-j stats"))
        self.assertEqual(stats["drops"], documented("Drop reasons"))
        self.assertEqual(list(stats["events"]), list(documented("Events")))
        self.assertRegex(self.output(self.ctl("stats")), r"\Adrops: none\nevents:")
        self.assertRegex(self.output(self.ctl("-s stats")), r"\n +hop-limit +0 ")
