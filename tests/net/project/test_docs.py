"""The commands that the README and the guides show work, and so does every page's configuration.

A block is a configuration if it starts with a file's command, and `# NAME.conf` on its first line
saves it for the commands that follow. Lines after `$ COMMAND` are that command's whole output.
"""

import os
import re
import shutil
import tempfile
import textwrap
from pathlib import Path

from base import SharedLabTest
from cli_base import NOBODY, REFUSED, REPOSITORY
from lab import GSRV6CTL
from lab.node import run

KINDS = "load|set|sid|remote|policy|route|crh|psid|vpn-option|locator|neighbor|vpn"
CONFIGURATION = re.compile(rf"(#.*\n)*({KINDS}) ")
SYNOPSIS = re.compile(r"\[|\w\|\w")
# These would change the machine. test_demo and `make test-ship` try what they lead to.
FOR_THE_MACHINE = ("make", "apt ", "systemctl ", "scripts/install-deps.sh")

READ, CHANGE = {"sys_admin"}, {"sys_admin", "net_admin"}
# In an order in which each works.
PRIVILEGES = {
    "load ce0": CHANGE,
    "set source fc00::1": CHANGE,
    "route add 198.51.100.0/24 service fc00::4": CHANGE,
    "-c route flush": set(),
    "encode -f /dev/null segs fc00::4": set(),
    "encode segs fc00::4": READ,
    "status": READ,
    "route show": READ,
    "dump": READ,
    "stats": READ,
    "metrics": READ,
    "trace count 1": READ,
    "reload": CHANGE,
    "upgrade": CHANGE,
    "unload": CHANGE,
}


def blocks_of(page: Path) -> list[str]:
    text = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    return [textwrap.dedent(block) for block in re.findall(r"(?<=\n\n)(?:    .*\n)+", text)]


def commands_of(block: str) -> list[tuple[str, str | None]]:
    """Each command with its output, or None where the page shows none."""
    if block.startswith("$ "):
        return re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block)
    return [(line, None) for line in block.splitlines() if not line.startswith("#")]


class DocsTest(SharedLabTest):
    """h1 - pe1 - p1, where the commands run on pe1."""

    @classmethod
    def build(cls):
        cls.host, cls.node, core = cls.lab.host("h1"), cls.lab.router("pe1"), cls.lab.router("p1")
        cls.lab.link(cls.host, "eth0", cls.node, "ce0", subnets=["192.0.2.0/24"])
        cls.host.ip("route add default via 192.0.2.2")
        for name in ("core0", "eth0", "eth1"):
            cls.lab.link(cls.node, name, core, name)

    def setUp(self):
        super().setUp()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder.chmod(0o755)
        (self.folder / "build").mkdir()
        shutil.copy(GSRV6CTL, self.folder / "build")
        self.addCleanup(self.node.run, GSRV6CTL, "unload")

    def run_command(self, command, output):
        path = f"PATH={self.folder}/build:{os.environ['PATH']}"
        shell = ("env", "-C", str(self.folder), path, "bash", "-ec" if output is None else "-c")
        result = self.node.run(*shell, f"exec 2>&1; {command}", check=False)
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}")
        if output is not None:
            self.assertEqual(result.stdout, output, command)

    def follow(self, name):
        ran = 0
        for block in blocks_of(REPOSITORY / name):
            if CONFIGURATION.match(block):
                if saved := re.match(r"# (\S+\.conf)\b", block):
                    (self.folder / saved[1]).write_text(block)
                continue
            for command, output in commands_of(block):
                command = command.removeprefix("sudo ")
                if not command.startswith(FOR_THE_MACHINE):
                    self.run_command(command, output)
                    ran += 1
        self.assertGreater(ran, 0)

    def start_ping(self):
        """Gives `trace` something to see."""
        ping = self.host.spawn("ping", "-q", "-i", "0.05", "-c", "2000", "198.51.100.1")
        self.addCleanup(ping.kill)

    def test_readme(self):
        self.follow("README.md")
        self.run_command("gsrv6ctl apply pe1.conf", "")

    def test_containers(self):
        self.follow("docs/containers.md")

    def test_from_seg6(self):
        self.follow("docs/from-seg6.md")

    def test_import_export(self):
        self.follow("docs/import-export.md")

    def test_installing(self):
        self.node.run(GSRV6CTL, "load", "core0")
        self.follow("docs/installing.md")

    def test_security(self):
        self.follow("docs/security.md")

    def test_privileges_are_those_of_the_security_page(self):
        self.start_ping()
        binary = str(self.folder / "build/gsrv6ctl")
        for command, needed in PRIVILEGES.items():
            for held in (*(needed - {one} for one in needed), needed):
                with self.subTest(command, held=held):
                    names = ",".join(("-all", *(f"+{name}" for name in held)))
                    user = (*NOBODY, f"--inh-caps={names}", f"--ambient-caps={names}")
                    result = self.node.run(*user, binary, *command.split(), check=False)
                    status = 0 if held == needed else REFUSED
                    self.assertEqual(result.returncode, status, result.stderr)

    def test_troubleshooting(self):
        self.start_ping()
        self.follow("docs/troubleshooting.md")

    def pages(self):
        return [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]

    def test_every_configuration_is_accepted(self):
        examples = [
            (page.name, block)
            for page in self.pages()
            for block in blocks_of(page)
            if CONFIGURATION.match(block) and not SYNOPSIS.search(block)
        ]
        self.assertGreater(len(examples), 5)
        for name, block in examples:
            with self.subTest(name, block=block):
                run(GSRV6CTL, "-c", "apply", "-", stdin=block)

    def test_every_make_target_exists(self):
        text = "".join(page.read_text() for page in self.pages())
        shown = set(re.findall(r"(?m)(?:^    |`)(?:sudo )?make ([a-z][a-z-]*)(?=[\s`])", text))
        listed = run("make", "-s", "-C", str(REPOSITORY), "help").stdout
        self.assertIn("demo", shown)
        self.assertEqual(shown - set(re.findall(r"(?m)^\S+", listed)), set())
