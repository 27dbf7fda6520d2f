"""`encode`, from a file and from the node."""

import json

from cli_base import BAD_INPUT, CONFIGURATION, REPOSITORY, CliTest

EXAMPLES = json.loads((REPOSITORY / "tests/data/examples.json").read_text())
(WHITE_PAPER,) = (example for example in EXAMPLES if example["name"] == "white-paper-pure")
GOLD = "policy gold service 8000:a:b:c:7::100"


def hops_of(encoded):
    return [(hop["sid"], hop["da"], hop["sl"]) for hop in encoded["hops"]]


class Encode(CliTest):
    def test_published_examples(self):
        self.assertTrue(EXAMPLES)
        for example in EXAMPLES:
            with self.subTest(example["name"]):
                path = self.file("\n".join(example["config"]))
                encoded = self.json(self.as_nobody(f"-j encode -f {path} {example['encode']}"))
                self.assertEqual(encoded["da"], example["da"])
                self.assertEqual(encoded["header"], example["header"])
                self.assertEqual(encoded["header_bytes"], len(example["header"]) // 2)
                self.assertEqual(hops_of(encoded), hops_of(example))

    def test_a_policy_is_the_same_from_a_file_and_from_the_node(self):
        from_file = self.json(self.ctl(f"-j encode -f - {GOLD}", CONFIGURATION))
        self.assert_no_data_plane()
        self.assertEqual(hops_of(from_file), hops_of(WHITE_PAPER))
        # Reduced: three entries, where plain SRv6 takes six.
        self.assertEqual((from_file["header_bytes"], from_file["plain_bytes"]), (56, 104))
        self.node.apply(CONFIGURATION)
        self.assertEqual(self.json(self.ctl(f"-j encode {GOLD}")), from_file)

    def test_a_changed_remote_changes_the_list(self):
        self.node.apply(CONFIGURATION)
        self.node.ctl("policy add far segs fc00::1,fc00:0:1::,fc00:0:2::,fc00:0:3::")
        self.assertEqual(self.node.ctl_json("encode policy far")["header_bytes"], 56)
        self.node.ctl("remote add fc00:0:1::,fc00:0:2::,fc00:0:3:: flavors next-csid")
        self.assertEqual(self.node.ctl_json("encode policy far")["header_bytes"], 24)

    def test_with_no_data_plane_every_sid_travels_whole(self):
        expected = (
            "da 2001:db8::1 header_bytes 24 plain_bytes 24\n"
            "header 2902040100000000\n"
            "       20010db8000000000000000000000002\n"
            "sid 2001:db8::1 da 2001:db8::1 sl 1\n"
            "sid 2001:db8::2 da 2001:db8::2 sl 0\n"
        )
        for run in (self.ctl, self.as_nobody):
            self.assertEqual(self.output(run("encode segs 2001:db8::1,2001:db8::2")), expected)

    def test_one_segment_needs_no_header(self):
        hop = {"sid": "fc00::1", "da": "fc00::1", "sl": None}
        self.assertEqual(
            self.json(self.ctl("-j encode segs fc00::1")),
            {"da": "fc00::1", "header": "", "header_bytes": 0, "plain_bytes": 0, "hops": [hop]},
        )

    def test_refusals(self):
        path = self.file(CONFIGURATION)
        many = ",".join(f"fc00::{i:x}" for i in range(1, 130))
        for words, fragment in {
            "policy silver": "silver",
            "segs 8000:a:b:c:2:1::,fc00::1 encoding plain": "8000:a:b:c:2:1::",
            "segs fc00::1 mode encpa": '"encap"',
            f"segs {many}": "128",
        }.items():
            with self.subTest(words[:50]):
                self.assert_fails(self.ctl(f"-j encode -f {path} {words}"), BAD_INPUT, fragment)
