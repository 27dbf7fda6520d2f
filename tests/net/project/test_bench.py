"""The benchmark's proofs hold for every row, and fail when packets stray. No time is checked."""

import dataclasses
import json
import struct
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from base import NetTest

BENCH = Path(__file__).resolve().parents[2] / "bench"
sys.path.insert(0, str(BENCH))

import flows
import headlines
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
PAGES = {"performance.md": ("headlines",), "benchmark.md": ("measured", "learning")}


def script(name, *words):
    command = [sys.executable, BENCH / name, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


class WholeRun(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        # The groups of each share have many of their chains in common.
        names = list(BY_NAME)
        first, second = names.index("flows-tc"), names.index("rate")
        shares = names[:first], names[first:second], names[second:]
        with ThreadPoolExecutor() as pool:
            runs = list(pool.map(cls.measure, shares))
        cls.output = "".join(output for output, _ in runs)
        cls.results = [result for _, results in runs for result in results]

    @classmethod
    def measure(cls, groups):
        path = cls.folder / f"{groups[0]}.json"
        sizes = [f"--{key}={getattr(TINY, key)}" for key in ("rounds", "packets", "hops", "shrink")]
        result = script("bench.py", "--groups", ",".join(groups), "--json", path, *sizes)
        if result.returncode:
            raise AssertionError(result.stderr)
        return result.stdout, json.loads(path.read_text())["results"]

    def write_page(self, setting, results):
        """Returns the command's result, and the text of the short page and of the full one."""
        run = self.folder / "run.json"
        run.write_text(json.dumps({"setting": dataclasses.asdict(setting), "results": results}))
        for page, names in PAGES.items():
            parts = (f"<!-- begin {n} -->\nstale {n}\n<!-- end {n} -->\n" for n in names)
            (self.folder / page).write_text(f"before\n{''.join(parts)}after\n")
        result = script("page.py", run, self.folder)
        return result, *((self.folder / page).read_text() for page in PAGES)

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

    def test_the_pages_are_rewritten_between_their_markers(self):
        result, short, full = self.write_page(Setting(processor="Abacus"), self.results)
        self.assertEqual(result.returncode, 0, result.stderr)
        for text in (short, full):
            self.assertRegex(text, r"(?s)^before\n.* on Abacus.*-->\nafter\n$")
            self.assertNotRegex(text, "stale|at most|at least|NOT MET")
        self.assertIn("| COC hop, `tc`, one at a time | the kernel's SRH End |", short)
        self.assertIn("| tc | coc-tc | floor-tc |", full)
        self.assertNotIn("| tc | coc-tc | kernel-end |", full)
        self.assertNotIn("| idle |", full)
        picture = ElementTree.parse(self.folder / "performance.svg").getroot()
        self.assertIn("A bare XDP redirect", picture.itertext())

    def test_learning_is_recorded_alone(self):
        result, short, full = self.write_page(Setting(), self.results[-1:])
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn("stale headlines", short)
        self.assertRegex(full, r"(?s)stale measured.*begin learning.*\| learn-full \|")
        self.assertNotIn("stale learning", full)

    def test_the_pages_take_only_a_whole_run(self):
        for setting, results in ((TINY, self.results), (Setting(), self.results[1:-1])):
            result, short, full = self.write_page(setting, results)
            self.assertIn("is not from a whole run", result.stderr)
            self.assertIn("stale headlines", short)
            self.assertIn("stale measured", full)


class Headlines(unittest.TestCase):
    def test_every_headline_and_bar_is_measured(self):
        results = []
        for name, group in BY_NAME.items():
            rows = {row for each in group.targets for row in (each.row, each.baseline) if row}
            series = [report.Series(row, row, "ns", [100]) for row in rows]
            results.append(report.Result(name, series, list(group.targets)))
        self.assertNotIn("not measured", [figure for *_, figure in headlines.table(results)])
        words = list(ElementTree.fromstring(headlines.draw(results)).itertext())
        self.assertEqual(words.count("1.00"), 1 + len(headlines.BARS))


class Tables(unittest.TestCase):
    def frames(self, name):
        """What the sender makes of a row's table."""
        frame = bytearray(ROWS[name].frames(0))
        table = ROWS[name].flows.table(bytes(frame))
        head = struct.Struct(f"=I{flows.COLUMNS}H")
        _, *offsets = head.unpack_from(table)
        for fields in struct.iter_unpack("2s" * flows.COLUMNS, table[head.size :]):
            for offset, field in zip(offsets, fields):
                frame[offset : offset + 2] = field
            yield bytes(frame)

    def test_transit_has_every_label_and_source(self):
        frames = list(self.frames("coc-native"))
        labels = [int.from_bytes(frame[14:18], "big") - (6 << 28) for frame in frames]
        self.assertEqual(sorted(labels), list(range(1, 65_537)))
        self.assertNotEqual(sorted(labels), labels)
        self.assertEqual(len({frame[22:38] for frame in frames}), 256)

    def test_one_flow_has_as_long_a_table(self):
        frames = list(self.frames("coc-native-one-flow"))
        self.assertEqual((len(frames), len(set(frames))), (65_536, 1))

    def test_customers_have_right_checksums(self):
        for row in ("tenant-dt4", "tenant-dt6"):
            layout, packets = flows.Layout.of(ROWS[row].frames(0)), set()
            for frame in self.frames(row):
                source, destination = flows.addresses(frame, layout.customer)
                udp = frame[layout.udp :]
                packets.add(frame[source] + udp[:4])
                covered = frame[source] + frame[destination] + struct.pack("!HH", 17, len(udp))
                self.assertEqual(int.from_bytes(covered + udp, "big") % 0xFFFF, 0)
            self.assertEqual(len(packets), 65_536)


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

    def test_too_little_variety_fails(self):
        for row, claim, message in (
            ("floor-native-single", {"flows": flows.ONE}, "1024 flows arrived, not 1$"),
            ("coc-native-one-flow", {"flows": flows.MANY}, "1 flows arrived, not 1024"),
            ("multipath-2", {"neighbors": 16}, "2 next hops arrived, not 16"),
            ("headend", {"paths": 4}, "1 paths arrived, not 4"),
        ):
            with self.subTest(row):
                chain = self.chain(row)
                chain.row = dataclasses.replace(chain.row, **claim)
                with self.assertRaisesRegex(ProofError, message):
                    chain.prove_variety()

    def test_spacers_join_multipath_hops(self):
        row = all_rows(dataclasses.replace(TINY, hops=2))["multipath-16"]
        for each, nodes in ((row, 4), (row.lead_alone(), 2)):
            chain = Chain(self.lab, each, TINY)
            chain.prove_path()
            self.assertEqual(len(chain.hops), nodes)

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
