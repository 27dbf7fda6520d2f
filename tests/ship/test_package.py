"""The Debian package, unpacked but never installed: its files, its unit and its scripts."""

import json
import os
import re
import shlex
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from lab.node import run
from shipped import HEADEND, SINK, ForwardingTest, files_under, package, unpack

MAX_PACKETS = 2_000_000
BURST = 16
# With a /run of their own, the scripts believe in a systemd and cannot reach the machine's.
AS_SYSTEM = (
    *("unshare", "--mount", "--pid", "--fork", "--mount-proc", "sh", "-ec"),
    'mount -t tmpfs run /run; mkdir -p /run/systemd/system; "$@"',
    "sh",
)


class PackageTest(ForwardingTest):
    @classmethod
    def build(cls):
        super().build()
        cls.root = unpack(cls)
        cls.binary = cls.root / "usr/sbin/gsrv6ctl"
        cls.unit = cls.root / "lib/systemd/system/gsrv6.service"

    def setUp(self):
        """Puts recorders in the place of systemd's commands."""
        super().setUp()
        self.recorders, self.record = self.root.parent / "bin", self.root.parent / "record"
        self.recorders.mkdir(exist_ok=True)
        self.record.write_text("")
        for name in ("systemctl", "deb-systemd-invoke"):
            (self.recorders / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{self.record}\n')
            (self.recorders / name).chmod(0o755)

    def script(self, line, dpkg_root=""):
        """Runs a maintainer script on the headend, and returns what it printed."""
        path = f"PATH={self.recorders}:{self.binary.parent}:{os.environ['PATH']}"
        words = f"{self.root}/DEBIAN/{line}".split()
        result = self.headend.run(*AS_SYSTEM, "env", path, f"DPKG_ROOT={dpkg_root}", *words)
        return result.stdout + result.stderr

    def unit_command(self, setting, configuration):
        """Runs the unit's gsrv6ctl on the headend, with only the unit's capabilities."""
        settings = dict(re.findall(r"^(\w+)=(?!-)(.*)", self.unit.read_text(), re.MULTILINE))
        (self.root / "etc/gsrv6/gsrv6.conf").write_text(configuration)
        words = shlex.split(settings[setting])
        words = [f"{self.root}{word}" if word.startswith("/") else word for word in words]
        kept = settings["CapabilityBoundingSet"].lower().replace("cap_", ",+").replace(" ", "")
        return self.headend.run("setpriv", f"--bounding-set=-all{kept}", *words, check=False)

    def headend_json(self, command):
        return json.loads(self.headend.run(str(self.binary), "-j", *command.split()).stdout)

    def xdp_program(self):
        return self.headend.ip_json("link show dev core0")[0]["xdp"]["prog"]["id"]

    @contextmanager
    def assert_no_loss(self):
        """Numbered packets flow throughout the block, and the headend's policy counts them all."""
        self.assert_forwards()
        before = self.headend_json("policy show")[0]["packets"]
        done = threading.Event()
        with (
            self.host.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
            self.egress.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
            ThreadPoolExecutor(1) as pool,
        ):
            receiver.bind((SINK, 0))
            receiver.settimeout(10)
            sender.connect(receiver.getsockname())
            flow = pool.submit(self.send_until, done, sender, receiver)
            try:
                yield
            finally:
                done.set()
            sent = flow.result()
        self.assertEqual(self.headend_json("policy show")[0]["packets"], before + sent)

    def send_until(self, done, sender, receiver):
        for first in range(0, MAX_PACKETS, BURST):
            burst = [b"%d" % number for number in range(first, first + BURST)]
            for packet in burst:
                sender.send(packet)
            self.assertCountEqual([receiver.recv(100) for _ in burst], burst)
            if done.wait(0.0005):
                return first + BURST
        self.fail("the packets ran out first")

    def test_files(self):
        self.assertEqual(
            files_under(self.root),
            [
                *(f"DEBIAN/{name}" for name in "conffiles control md5sums".split()),
                *(f"DEBIAN/{name}" for name in "postinst postrm prerm".split()),
                "etc/gsrv6/gsrv6.conf",
                "lib/systemd/system/gsrv6-early.service",
                "lib/systemd/system/gsrv6-run.service",
                "lib/systemd/system/gsrv6.service",
                "lib/udev/rules.d/70-gsrv6.rules",
                "usr/sbin/gsrv6ctl",
                "usr/share/bash-completion/completions/gsrv6ctl",
                "usr/share/doc/gsrv6/changelog.gz",
                "usr/share/doc/gsrv6/copyright",
                "usr/share/doc/gsrv6/examples/gsrv6.conf",
                "usr/share/man/man5/gsrv6.conf.5.gz",
                "usr/share/man/man8/gsrv6ctl.8.gz",
            ],
        )
        self.assertIn("libbpf1", run("dpkg-deb", "--field", str(package()), "Depends").stdout)

    def test_only_root_reads_the_file(self):
        listing = run("dpkg-deb", "--contents", str(package())).stdout
        self.assertRegex(listing, r"(?m)^-rw------- root/root .* \./etc/gsrv6/gsrv6\.conf$")

    def test_upgrade_closes_a_file_that_holds_a_password(self):
        file = self.root / "etc/gsrv6/gsrv6.conf"
        self.addCleanup(file.chmod, 0o600)
        for text, before, after in (
            ("neighbor add ::1 as 1 password s3cret\n", 0o644, 0o600),
            ("neighbor add ::1 as 1 password s3cret\n", 0o640, 0o640),
            ("neighbor add ::1 as 1 # no password\n", 0o644, 0o644),
        ):
            file.write_text(text)
            file.chmod(before)
            self.assertEqual(self.script("postinst configure 0.0.1", dpkg_root=self.root), "")
            self.assertEqual(file.stat().st_mode & 0o777, after)

    def test_lintian_finds_no_error(self):
        result = run("lintian", "--fail-on", "error", str(package()), check=False)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def test_systemd_accepts_the_units(self):
        for unit in self.unit.parent.iterdir():
            copy = self.root.parent / unit.name
            copy.write_text(unit.read_text().replace("/usr/sbin/", f"{self.root}/usr/sbin/"))
            verify = ("systemd-analyze", "verify", "--man=no", "--recursive-errors=no")
            self.assertNotIn(unit.name, run(*verify, str(copy)).stderr)

    def test_unit_starts_reloads_without_loss_and_stops(self):
        self.configure(self.binary)
        self.assertEqual(self.unit_command("ExecStop", "").returncode, 0)
        self.assertEqual(self.headend_json("status")["interfaces"], [])
        self.assertEqual(self.unit_command("ExecStart", HEADEND).returncode, 0)
        with self.assert_no_loss():
            longer = f"{HEADEND}sid add fc00:1::1 action End\n"
            self.assertEqual(self.unit_command("ExecReload", longer).returncode, 0)
            self.assertEqual(self.unit_command("ExecReload", "polcy add x\n").returncode, 1)
        self.assertEqual([sid["sid"] for sid in self.headend_json("sid show")], ["fc00:1::1/128"])

    def test_upgrade_swaps_the_programs_without_loss(self):
        self.configure(self.binary)
        old = self.xdp_program()
        self.assertEqual(self.script("postinst configure 0.0.1", dpkg_root=self.root), "")
        self.assertEqual(self.xdp_program(), old)
        with self.assert_no_loss():
            for line in ("prerm upgrade 9", "postrm upgrade 9", "postinst configure 0.0.1"):
                self.assertEqual(self.script(line), "")
        self.assertNotEqual(self.xdp_program(), old)
        self.assertEqual(self.record.read_text(), "systemctl --system daemon-reload\n")

    def test_upgrade_with_no_data_plane_is_silent(self):
        self.assertEqual(self.script("postinst configure 0.0.1"), "")
        self.assertEqual(self.headend_json("status")["interfaces"], [])

    def test_removal_stops_the_unit(self):
        self.assertEqual(self.script("prerm remove"), "")
        units = "gsrv6-run.service gsrv6.service"
        self.assertEqual(self.record.read_text(), f"deb-systemd-invoke stop {units}\n")
