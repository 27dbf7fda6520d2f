"""The demo prints what the white paper does, BGP and a failover, and leaves nothing behind."""

import os
import re
import signal
import subprocess
import sys
import unittest
from pathlib import Path

from demo.controlled import BGP
from demo.networks import DESIGNS
from lab import wait_until
from white_paper import PATHS

DEMO = [sys.executable, "-u", "-m", "demo"]
PINS = Path("/sys/fs/bpf/gsrv6")


def run_demo(*arguments, **environment):
    command, environment = [*DEMO, *arguments], os.environ | environment
    return subprocess.run(command, capture_output=True, text=True, timeout=90, env=environment)


def leftovers():
    return sorted([*Path("/run/netns").glob("*"), *PINS.glob("*")])


class Demo(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        self.before = leftovers()

    def assert_clean(self):
        self.assertEqual(leftovers(), self.before)

    def assert_complete(self, result, *scenes):
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        tables = result.stdout.split("Destination address")[1:]
        self.assertEqual(len(tables), 2 * len(scenes))
        for scene, eastward, westward in zip(scenes, tables[::2], tables[1::2]):
            path = PATHS["pure" if scene == "bgp" else scene]
            # A learned policy's SRH is reduced: it leaves out the first SID.
            left_out = 16 if scene == "bgp" else 0
            sizes = str(path.header_bytes - left_out), str(path.plain_bytes - left_out)
            row = r"^  \w+ > \w+ +(\S+) +(\d+) +(\d+) +(\d+)$"
            expected = [(address, str(left), *sizes) for address, left in path.hops]
            self.assertEqual(re.findall(row, eastward, re.MULTILINE), expected)
            back = re.findall(row, westward, re.MULTILINE)
            self.assertEqual(len(back), len(path.hops))
            self.assertEqual(back[-1][:2], ("8000:a:b:c:1::100", "0"))
        for address in ("198.51.100.1", "2001:db8:2::1", "192.0.2.1", "2001:db8:1::1"):
            line = f"> {address}: 3 of 3 pings answered, 4 MiB of TCP arrived intact"
            self.assertEqual(result.stdout.count(line), len(scenes), address)
        self.assert_counts_many_flows(result.stdout)

    def assert_counts_many_flows(self, output):
        """Each router forwards a packet of 2,000 flows, in two families and two directions."""
        self.assertEqual(output.count("2000 UDP flows over IPv4 and 2000 over IPv6"), len(DESIGNS))
        rows = re.findall(r"^  (\w+) +(\d+) +(\d+) +([\d.]+)%$", output, re.MULTILINE)
        routers = [(router, "8000") for design in DESIGNS for router in design.locators]
        self.assertEqual([row[:2] for row in rows], routers)
        for _, forwarded, fast, share in rows:
            self.assertLessEqual(int(fast), int(forwarded))
            self.assertAlmostEqual(float(share), 100 * int(fast) / int(forwarded), delta=0.051)

    def assert_fails_over(self, output):
        """A busy machine may add false alarms, so other rows can come between these."""
        rows = re.findall(r"^  (\d+) to (\d+) +(\w+) +(\d+) (arrived|lost)", output, re.MULTILINE)
        expected_first = 0
        for first, last, _, count, _ in rows:
            self.assertEqual((int(first), int(count)), (expected_first, int(last) - int(first) + 1))
            expected_first = int(last) + 1
        story = "".join(f"{path} {fate};" for _, _, path, _, fate in rows)
        self.assertRegex(story, "primary arrived;primary lost;.*standby arrived;.*primary arrived;")
        for path in ("primary", "standby"):
            self.assertRegex(output, rf"gsrv6ctl probe gold path {path} .*\n.*{path}")

    def assert_changes_without_loss(self, output):
        rows = re.findall(r"^  (\d+) to (\d+) +(\S+) +\d+ (\w+)", output, re.MULTILINE)
        fates = [(sent_to, fate) for _, _, sent_to, fate in rows]
        first, changed = "8000:a:b:c:2:1:0:3", "8000:a:b:c:3:1:0:3"
        self.assertEqual(fates, [(first, "arrived"), (changed, "arrived")])
        self.assertEqual((rows[0][0], int(rows[1][0])), ("0", int(rows[0][1]) + 1))

    def test_the_edges_of_the_bgp_scene_are_told_no_path(self):
        for router in ("pe1", "pe2"):
            self.assertNotRegex(BGP.file_of(router).read_text(), r"(?m)^(remote|policy|route) ")

    def test_native(self):
        self.assert_complete(run_demo("--mode", "native", "--scenes", *PATHS), *PATHS)
        self.assert_clean()

    def test_every_scene_in_auto_and_the_kept_lab(self):
        self.addCleanup(run_demo, "--clean")
        result = run_demo("--keep")
        self.assert_complete(result, *PATHS, "bgp")
        earlier, _, failover = result.stdout.partition("Failover to a standby path")
        self.assert_changes_without_loss(earlier)
        self.assert_fails_over(failover)

        second = run_demo("--keep")
        self.assertEqual(second.returncode, 1)
        self.assertIn("make demo-clean", second.stderr)

        suggestions = re.findall(r"^  sudo (.*)", result.stdout, re.MULTILINE)
        self.assertEqual(len(suggestions), 3)
        for command in suggestions:
            self.assertTrue(subprocess.check_output(command.split(), timeout=30), command)
        self.assertEqual(run_demo("--clean").returncode, 0)
        self.assert_clean()

    def assert_signal_cleans_up(self, demo, number):
        self.assertNotEqual(leftovers(), self.before)
        os.killpg(demo.pid, number)
        demo.communicate(timeout=60)
        self.assertEqual(demo.returncode, 128 + number)
        self.assert_clean()

    def test_ctrl_c_under_traffic(self):
        with self.start_demo("--keep") as demo:
            next(line for line in demo.stdout if "TCP arrived" in line)
            self.assert_signal_cleans_up(demo, signal.SIGINT)

    def test_signals_while_building(self):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            with self.subTest(signal=number.name), self.start_demo("--scenes", "failover") as demo:
                wait_until(lambda: any(PINS.glob("*")), "the first data plane", timeout=60)
                self.assert_signal_cleans_up(demo, number)

    def test_scenes_with_daemons_cannot_be_kept(self):
        result = run_demo("--keep", "--scenes", "bgp", "failover")
        self.assertEqual(result.returncode, 2)
        self.assertIn("cannot be kept", result.stderr)

    def test_failure_gets_one_line_and_cleans_up(self):
        result = run_demo(GSRV6CTL="/bin/false")
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, r"\Ademo: /bin/false .*\n\Z")
        self.assert_clean()

    def start_demo(self, *arguments):
        """Starts it as a terminal would: in its own process group, with no signal ignored."""
        return subprocess.Popen(
            ["env", "--default-signal", *DEMO, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
