"""The benchmark's proofs hold for every row, and fail when packets stray. No time is checked."""

import dataclasses
import json
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from base import NetTest

BENCH = Path(__file__).resolve().parents[1] / "bench"
sys.path.insert(0, str(BENCH))

import report
import stages
import traffic
from chain import Chain
from counters import ProofError, Sent, prove
from groups import BY_NAME
from report import Estimate, Target
from rows import all_rows
from setting import Setting

PACKETS = 200
TINY = Setting(rounds=2, packets=PACKETS, hops=1, shrink=1024)
ROWS = all_rows(TINY)
PAGE_PARTS = ("measured", "learning")


def script(name, *words):
    command = [sys.executable, BENCH / name, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


class WholeRun(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        # The groups of the first half share many of their chains.
        names = list(BY_NAME)
        middle = names.index("rate")
        with ThreadPoolExecutor() as pool:
            halves = list(pool.map(cls.measure, (names[:middle], names[middle:])))
        cls.output = "".join(output for output, _ in halves)
        cls.results = [result for _, results in halves for result in results]

    @classmethod
    def measure(cls, groups):
        path = cls.folder / f"{groups[0]}.json"
        sizes = [f"--{key}={getattr(TINY, key)}" for key in ("rounds", "packets", "hops", "shrink")]
        result = script("bench.py", "--groups", ",".join(groups), "--json", path, *sizes)
        if result.returncode:
            raise AssertionError(result.stderr)
        return result.stdout, json.loads(path.read_text())["results"]

    def write_page(self, setting, results):
        run, text = self.folder / "run.json", self.folder / "page.md"
        run.write_text(json.dumps({"setting": dataclasses.asdict(setting), "results": results}))
        parts = (f"<!-- begin {n} -->\nstale {n}\n<!-- end {n} -->\n" for n in PAGE_PARTS)
        text.write_text(f"before\n{''.join(parts)}after\n")
        return script("page.py", run, text), text.read_text()

    def test_every_group_proves_its_paths(self):
        self.assertEqual([result["group"] for result in self.results], list(BY_NAME))
        self.assertRegex(self.output, r"coc-native +floor-native .* at most 1\.15")
        for result in self.results:
            with self.subTest(result["group"]):
                if result["skipped"]:
                    self.assertIn(f"SKIPPED: {result['skipped']}", self.output)
                    self.skipTest(f"{result['group']}: {result['skipped']}")
                self.assertTrue(result["series"])
                self.assertTrue(all(series["rounds"] for series in result["series"]))

    def test_the_page_is_rewritten_between_its_markers(self):
        result, text = self.write_page(Setting(processor="Abacus"), self.results)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(text, r"(?s)^before\n.* on Abacus.*\| at most 1\.15 \|.*-->\nafter\n$")
        self.assertNotIn("stale", text)
        self.assertIn("coc-peer", ElementTree.parse(self.folder / "page.svg").getroot().itertext())

    def test_learning_is_recorded_alone(self):
        result, text = self.write_page(Setting(), self.results[-1:])
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(text, r"(?s)stale measured.*begin learning.*\| learn-full \|")
        self.assertNotIn("stale learning", text)

    def test_the_page_takes_only_a_whole_run(self):
        for setting, results in ((TINY, self.results), (Setting(), self.results[1:-1])):
            result, text = self.write_page(setting, results)
            self.assertIn("is not from a whole run", result.stderr)
            self.assertIn("stale", text)


class Options(unittest.TestCase):
    def test_hold_sends_on_one_row(self):
        result = script("bench.py", "--hold", "floor-peer", "--hops", "1", "--seconds", "1")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"All [1-9][\d,]+ packets arrived")

    def test_bad_options_are_refused(self):
        for words, message in (
            (["--groups", "coc"], "no group 'coc'"),
            (["--packets", "0"], "0 is not a number from 100"),
        ):
            with self.subTest(words):
                result = script("bench.py", *words)
                self.assertEqual(result.returncode, 2)
                self.assertIn(message, result.stderr)


class Proofs(NetTest):
    def chain(self, row, **changes):
        return Chain(self.lab, dataclasses.replace(ROWS[row], lead=None, **changes), TINY)

    def test_lost_packets_fail(self):
        chain = self.chain("kernel-ipv6")
        chain.hops[0].ip(f"route replace blackhole {traffic.DOMAIN}")
        with self.assertRaisesRegex(ProofError, " 0 reached the sink as expected and 0 with other"):
            chain.send(PACKETS)

    def test_an_unchanged_destination_fails(self):
        chain = self.chain("coc-native", stages=[stages.kernel_routes(2)])
        with self.assertRaisesRegex(ProofError, r" 0 reached .* and [1-9]\d* with other bytes"):
            chain.send(PACKETS)

    def test_another_path_fails(self):
        for row, claimed, counter in (
            ("floor-tc", "floor-native", "xdp_redirect"),
            ("floor-peer", "floor-tc", "transmitted packets"),
            ("floor-native", "floor-tc", "packets at tc"),
            ("coc-tc", "coc-native", "xdp-forwarded"),
            ("hot-of-many", "random-sids", "SIDs hit"),
        ):
            with self.subTest(row):
                chain = self.chain(row)
                chain.send(PACKETS)
                with self.assertRaisesRegex(ProofError, f"hop1: .*{counter} is"):
                    prove(chain.hops[0], ROWS[claimed].stages[0].proof, Sent(chain.packets, 2))

    def test_other_offloads_fail(self):
        ours, floor = self.chain("floor-peer"), self.chain("floor-tc")
        ours.prove_same_offloads(floor)
        ours.hops[0].ports["west"].offload("gro on")
        with self.assertRaisesRegex(ProofError, "west has generic-receive-offload: on"):
            ours.prove_same_offloads(floor)


class Arithmetic(unittest.TestCase):
    def test_the_interval_is_the_sign_tests(self):
        self.assertEqual(Estimate.of(range(1, 101)), Estimate(50.5, 40, 61))
        self.assertEqual(Estimate.of(range(1, 11)), Estimate(5.5, 2, 9))
        self.assertEqual(Estimate.of([7]), Estimate(7, 7, 7))

    def test_ratios_are_taken_round_by_round(self):
        ratio = report.paired_ratio([100, 500, 450], [100, 400, 300])
        self.assertEqual(ratio, Estimate(1.25, 1, 1.5))
        for bounds, verdict in (
            ({"at_most": 1.5}, "met"),
            ({"at_most": 1.3}, "met, within noise"),
            ({"at_most": 1.2}, "NOT MET, within noise"),
            ({"at_least": 3}, "NOT MET"),
        ):
            self.assertEqual(report.verdict(Target("a", "b", **bounds), ratio), verdict)

    def test_a_bound_of_zero_is_a_bound(self):
        for count, verdict in ((0, "met"), (1, "NOT MET")):
            self.assertEqual(report.verdict(Target("a", at_most=0), Estimate.of([count])), verdict)

    def test_noise_meets_no_target(self):
        ratio = report.paired_ratio([-5, 100, 100], [100, 0, 100])
        self.assertEqual(report.verdict(Target("a", "b", at_most=1.3), ratio), "too noisy")
