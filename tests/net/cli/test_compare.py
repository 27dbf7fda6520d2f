"""`compare`, and the page that is made from it."""

import json
import shlex
import unittest
from xml.etree import ElementTree

import encodings_page
from cli_base import BAD_INPUT, CONFIGURATION, REPOSITORY, CliTest
from lab import GSRV6CTL
from lab.node import run

EXAMPLES = json.loads((REPOSITORY / "tests/data/examples.json").read_text())
GOLD = ",".join(f"8000:a:b:c:{sid}" for sid in "1:1:: 2:1:: 3:1:: 4:1:: 5:1:: 6:2:: 7::100".split())
# In mode encap.red the header holds six of those SIDs, which differ from their 74th bit on.
GOLD_BYTES = {
    "auto": 8 + 3 * 16,
    "plain": 8 + 6 * 16,
    "replace-csid": 8 + 3 * 16,
    "next-csid": 8 + 3 * 16,
    "c-srh": 8 + 6 * 7 + 6,
    "vlsid": 8 + 6 * 8,
    "crh16": 4 + 6 * 2,
    "crh32": 4 + 6 * 4 + 4,
}


def compare(words, configuration=CONFIGURATION, options="-j"):
    command = shlex.split(f"{options} compare -f - {words}")
    return run(GSRV6CTL, *command, stdin=configuration, check=False)


def rows(words, configuration=CONFIGURATION):
    return {row["encoding"]: row for row in json.loads(compare(words, configuration).stdout)}


def sizes(found):
    return {name: row["header_bytes"] for name, row in found.items()}


class Compare(unittest.TestCase):
    def test_one_path_in_every_encoding(self):
        found = rows(f"segs {GOLD}")
        self.assertEqual(sizes(found), GOLD_BYTES)
        ready = [name for name, row in found.items() if "needs" not in row]
        self.assertEqual(ready, ["auto", "replace-csid"])

    def test_efficiency(self):
        for words, payload in (("", 256), ("PAYLOAD 1400", 1400)):
            for name, row in rows(f"{words} segs {GOLD}").items():
                expected = payload / (payload + 40 + GOLD_BYTES[name])
                self.assertAlmostEqual(row["efficiency"], expected)

    def test_published_examples_have_their_size(self):
        for example in EXAMPLES:
            with self.subTest(example["name"]):
                words, encoding = example["encode"].split(" encoding ")
                row = rows(words, "\n".join(example["config"]))[encoding]
                self.assertEqual(row["header_bytes"], len(example["header"]) // 2)
                self.assertNotIn("needs", row)

    def test_one_segment_needs_no_header(self):
        self.assertEqual(set(sizes(rows("segs 8000:a:b:c:2:1::")).values()), {0})

    def test_an_encoding_that_does_not_apply_says_why(self):
        pair, long = "segs a::1:0:0:0,a::2:0:0:0", ",".join(f"a::{n}" for n in range(1, 40))
        blocks = "remote add a::1:0:0:0,b::2:0:0:0 lblen 64 nflen 16"
        for words, configuration, names, reason in (
            (pair, "", "replace-csid next-csid vlsid", "no known structure"),
            (pair, "remote add a::1:0:0:0 lblen 64 nflen 20", "replace-csid next-csid", "nflen 20"),
            (pair, "remote add a::1:0:0:0 lblen 64 nflen 64", "next-csid", "no room"),
            ("segs a::1:0:0:0,b::2:0:0:0", blocks, "replace-csid next-csid vlsid", "outside"),
            (f"segs {GOLD} mode inline", CONFIGURATION, "vlsid crh16 crh32", "inline"),
            (f"segs {GOLD} psid ::9", CONFIGURATION, "c-srh vlsid crh16 crh32", "psid"),
            (f"segs {long}", "", "auto plain", "limit is 520"),
            ("segs 8000:a:b:c:2:1::,a::1", CONFIGURATION, "auto", "twin"),
        ):
            found = rows(words, configuration)
            for name in names.split():
                with self.subTest(name, reason=reason):
                    self.assertIn(reason, found[name]["reason"])
                    self.assertIsNone(found[name]["header_bytes"])
                    self.assertIsNone(found[name]["efficiency"])

    def test_text(self):
        lines = compare("segs a::1,a::2", "", options="").stdout.splitlines()
        self.assertEqual(lines[0].split(), ["encoding", "header_bytes", "efficiency"])
        self.assertEqual(lines[2].split(), ["plain", "24", "80.0%"])
        self.assertRegex(lines[6], r"^vlsid +- +-  a::1 has no known structure")

    def test_the_page_and_its_chart_are_current(self):
        for path, content in encodings_page.render().items():
            self.assertEqual(path.read_text(), content, "run make docs-encodings")
        self.assertTrue(ElementTree.parse(encodings_page.CHART).getroot().tag.endswith("svg"))


class OnANode(CliTest):
    def test_sids_come_from_the_node_or_without_privileges_from_a_file(self):
        path = self.file(CONFIGURATION)
        from_file = self.json(self.as_nobody(f"-j compare -f {path} segs {GOLD}"))
        self.assertEqual(from_file, list(rows(f"segs {GOLD}").values()))
        self.node.apply(CONFIGURATION)
        self.assertEqual(self.node.ctl_json(f"compare segs {GOLD}"), from_file)

    def test_bad_input(self):
        for words, fragment in {
            "": "compare needs segs",
            "payload 9": "compare needs segs",
            "segs a::1 payload 0": "1 to 65535",
            "segs a::1 payload 65536": "1 to 65535",
            "segs a::1 payload": "needs a value",
            "segs a::1 paylod 9": '"payload"',
            "segs ff02::1": "multicast",
            "segs a::4,a::1": "must be the last",
        }.items():
            with self.subTest(words):
                result = compare(words, "remote add a::4 action End.DT4")
                self.assert_fails(result, BAD_INPUT, fragment)
