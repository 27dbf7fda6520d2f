"""`decode`."""

import json
import select
import subprocess
from socket import IPPROTO_HOPOPTS, IPPROTO_NONE, IPPROTO_ROUTING

from captures import EXAMPLES, LINKS, crh, example_packets, pcap, pcap_record, pcapng, routed
from cli_base import BAD_INPUT, CONFIGURATION, REFUSED, CliTest
from frames import ipv6, options, srh, udp
from lab import GSRV6CTL

BY_NAME = {example["name"]: example for example in EXAMPLES}
WHITE_PAPER = BY_NAME["white-paper-pure"]
PLAIN = ["fc00::1", "fc00::2", "fc00::3"]
PLAIN_HEADER = srh(IPPROTO_NONE, PLAIN, 1)
PLAIN_PACKET = routed(PLAIN[1], PLAIN_HEADER)
PATIENCE = 60


def sids_of(example):
    return [hop["sid"] for hop in example["hops"]]


def paths_of(records):
    return [(record["segments"], record["active"]) for record in records]


class Decode(CliTest):
    def capture_file(self, content):
        path = self.file("", "capture")
        path.write_bytes(content)
        return path

    def decode(self, packets, lines=(), flags="-j"):
        config, capture = self.file("\n".join(lines)), self.capture_file(pcap(packets))
        result = self.ctl(f"{flags} decode -f {config} {capture}")
        return self.json(result) if flags else self.output(result)

    def assert_every_hop(self, example, lines, encoding):
        """A reduced header leaves out the first SID, and only the first."""
        sids = sids_of(example)
        records = self.decode(example_packets(example), lines)
        expected = [(sids, hop) for hop in range(len(sids))]
        if "encap.red" in example["encode"]:
            expected[1:] = [(sids[1:], hop) for hop in range(len(sids) - 1)]
        self.assertEqual(paths_of(records), expected)
        self.assertEqual(
            [(r["frame"], r["encoding"], r["truncated"], r["note"]) for r in records],
            [(hop + 1, encoding, False, None) for hop in range(len(sids))],
        )

    def encoded(self, lines, words):
        result = self.ctl(f"-j encode -f - {words}", "\n".join(lines))
        return {**self.json(result), "encode": words}

    def test_every_hop_of_the_published_examples(self):
        others = {"next-16": "next-csid", "c-srh": "c-srh", "vlsid-8": "vlsid", "vlsid-32": "vlsid"}
        for name in BY_NAME.keys() - {"slides-usid"}:
            with self.subTest(name):
                example = BY_NAME[name]
                self.assert_every_hop(example, example["config"], others.get(name, "replace-csid"))

    def test_with_no_srh_only_the_rest_of_the_path_is_left(self):
        example = BY_NAME["slides-usid"]
        records = self.decode(example_packets(example), example["config"])
        self.assertEqual(paths_of(records), [(sids_of(example)[hop:], 0) for hop in range(3)])
        self.assertEqual({record["encoding"] for record in records}, {"next-csid"})

    def test_after_psp_the_index_is_no_part_of_the_sid(self):
        example = BY_NAME["replace-16"]
        records = self.decode([routed(example["hops"][-1]["da"])], example["config"])
        self.assertEqual(paths_of(records), [(sids_of(example)[-1:], 0)])

    def test_block_swaps_and_mixed_flavours(self):
        lines = [
            "remote add fc00:1:1::,fc00:2:3::,fc00:2:4:: flavors coc lblen 32",
            "remote add fc00:1:2:: action End.LBS block fc00:2::/32 flavors coc lblen 32",
            "remote add fd00:1:1:: flavors next-csid",
            "remote add fd00:1:2:: action End.LBS block fd00:2:2::/48 flavors next-csid",
            "remote add fd00:2:2:3::,fd00:2:2:4:: flavors next-csid lblen 48",
        ]
        replace = "fc00:1:1::,fc00:1:2::,fc00:2:3::,fc00:2:4::"
        shift = "fd00:1:1::,fd00:1:2::,fd00:2:2:3::,fd00:2:2:4::"
        for words, encoding in {
            f"segs {replace} mode encap.red": "replace-csid",
            f"segs {shift} mode encap": "next-csid",
            f"segs {shift},{replace} mode encap": "replace-csid+next-csid",
        }.items():
            with self.subTest(words):
                self.assert_every_hop(self.encoded(lines, words), lines, encoding)

    def test_a_path_segment_is_no_part_of_the_path(self):
        lines = [*WHITE_PAPER["config"], "set psid-flag 0x04"]
        for mode in ("encap", "encap.red"):
            segments = ",".join(sids_of(WHITE_PAPER))
            example = self.encoded(lines, f"segs {segments} mode {mode} psid fc00::99")
            self.assert_every_hop(example, lines, "replace-csid")
            psids = {record["psid"] for record in self.decode(example_packets(example), lines)}
            self.assertEqual(psids, {"fc00::99"})

    def test_crh_ids_become_addresses_where_they_are_known(self):
        lines = [f"crh add {16 + at} {sid}" for at, sid in enumerate(PLAIN)]
        for size in (2, 4):
            packets = [routed(PLAIN[1], crh(size, ids, 2)) for ids in ([16, 17, 18, 99], [18, 99])]
            records = self.decode(packets, lines)
            self.assertEqual(paths_of(records), [([*PLAIN, "99"], 1), ([*PLAIN[1:], "99"], 0)])
            self.assertEqual(records[0]["encoding"], f"crh{8 * size}")
            self.assertEqual(records[0]["unknown"], [3])

    def test_a_node_that_knows_only_its_own_sid(self):
        for name, hop in (("white-paper-pure", 0), ("slides-pure", 2), ("vlsid-32", 1)):
            with self.subTest(name):
                example = BY_NAME[name]
                (record,) = self.decode([example_packets(example)[hop]], [example["config"][hop]])
                segments, active = record["segments"], record["active"]
                self.assertEqual(segments[active:], sids_of(example)[hop:])
                self.assertEqual({*range(len(segments))} - {*record["unknown"]}, {active})

    def test_a_block_is_not_guessed(self):
        example = BY_NAME["slides-pure"]
        twins = [line.replace("2001:db8:0:a:", "2001:db8:0:f:") for line in example["config"]]
        (record,) = self.decode(example_packets(example)[-1:], example["config"] + twins)
        self.assertEqual(paths_of([record]), [(sids_of(example)[-1:], 0)])
        self.assertIn("more than one", record["note"])

    def test_with_no_sids_it_says_what_it_cannot_know(self):
        names = ("white-paper-pure", "vlsid-8", "c-srh")
        path = self.capture_file(pcap([example_packets(BY_NAME[name])[1] for name in names]))
        replace, vlsid, csrh = self.json(self.as_nobody(f"-j decode {path}"))
        self.assertEqual((replace["encoding"], vlsid["encoding"]), ("unknown", "unknown"))
        self.assertEqual(replace["segments"][replace["active"]], WHITE_PAPER["hops"][1]["da"])
        self.assertIn("unknown structure", replace["note"])
        self.assertIn("shorter than 16 bytes", vlsid["note"])
        self.assertEqual(paths_of([csrh]), [(sids_of(BY_NAME["c-srh"]), 1)])

    def test_text(self):
        packets = [udp("fd00::1", "fd00::2"), PLAIN_PACKET, PLAIN_PACKET[:50]]
        self.assertEqual(
            self.decode(packets, ["remote add fc00::2"], flags=""),
            "frame 2 encoding plain\n"
            "    fc00::1 (unknown structure)\n"
            "  * fc00::2\n"
            "    fc00::3 (unknown structure)\n"
            "frame 3 encoding unknown truncated: the packet is cut short\n"
            "  * fc00::2\n"
            "  note: the packet ends before its headers say it does\n",
        )

    def test_every_link_type_in_every_format(self):
        behind_options = options(IPPROTO_ROUTING) + PLAIN_HEADER
        packets = [PLAIN_PACKET, ipv6("fd00::1", PLAIN[1], IPPROTO_HOPOPTS, behind_options)]
        for name, (link_type, wrap) in LINKS.items():
            frames = [b"\x45" * 60, *map(wrap, packets)]
            files = pcap(frames, link_type), pcap(frames, link_type, ">"), pcapng(frames, link_type)
            for content in files:
                with self.subTest(name, magic=content[:4]):
                    records = self.json(self.ctl(f"-j decode {self.capture_file(content)}"))
                    self.assertEqual(paths_of(records), [(PLAIN, 1)] * 2)
                    self.assertEqual([record["frame"] for record in records], [2, 3])

    def test_a_packet_cut_at_any_byte_shows_only_true_segments(self):
        for name in ("white-paper-hybrid", "next-16", "c-srh", "vlsid-8"):
            example = BY_NAME[name]
            packet, sids = example_packets(example)[-2], sids_of(example)
            cuts = [packet[:length] for length in range(1, len(packet))]
            records = self.decode(cuts, example["config"])
            self.assertEqual([record["frame"] for record in records], [*range(40, len(packet))])
            for record in records:
                segments, first = record["segments"], len(sids) - 2 - record["active"]
                self.assertTrue(record["truncated"])
                self.assertEqual(segments, sids[first:][: len(segments)], (name, record))

    def test_a_malformed_header_gets_a_note(self):
        (record,) = self.decode([routed(PLAIN[0], srh(IPPROTO_NONE, PLAIN, 9))])
        self.assertEqual(paths_of([record]), [(PLAIN[:1], 0)])
        self.assertIn("Segments Left", record["note"])

    def test_a_live_pipe_uses_the_nodes_sids_and_holds_nothing_back(self):
        self.node.apply(CONFIGURATION)
        first, second = example_packets(WHITE_PAPER)[1:3]
        with self.node.entered():
            process = subprocess.Popen(
                [GSRV6CTL, "-j", "decode", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
        with process:
            process.stdin.write(pcap([first]))
            process.stdin.flush()
            self.assertTrue(select.select([process.stdout], [], [], PATIENCE)[0])
            self.node.ctl("set hoplimit 9")
            output = process.communicate(pcap_record(second), PATIENCE)[0]
        self.assertEqual(paths_of(json.loads(output)), [(sids_of(WHITE_PAPER), n) for n in (1, 2)])

    def test_a_capture_that_breaks_off_keeps_its_earlier_frames(self):
        result = self.ctl(f"-j decode {self.capture_file(pcap([PLAIN_PACKET] * 2)[:-5])}")
        self.assertEqual(paths_of(json.loads(result.stdout)), [(PLAIN, 1)])
        self.assertEqual(result.returncode, BAD_INPUT)
        self.assertRegex(result.stderr, r"\A.*capture: frame 2: truncated.*\n\Z")

    def test_the_end_of_the_output(self):
        path = self.capture_file(pcap([PLAIN_PACKET] * 5000))
        self.assertEqual(self.output(self.shell(f'"$0" decode {path} | head -c 5')), "frame")
        self.assert_fails(self.shell(f'"$0" decode {path} >/dev/full'), REFUSED, "cannot write")

    def test_refusals(self):
        for words, fragment in {
            "": "CAPTURE",
            "one two": "CAPTURE",
            "-f - -": "both",
            "-": "stdin: not a pcap",
            "missing.pcap": "missing.pcap",
            self.folder: "not a pcap",
            self.file(CONFIGURATION): "not a pcap",
            self.capture_file(pcap([], link_type=105)): "802.11",
        }.items():
            with self.subTest(words):
                self.assert_fails(self.ctl(f"-j decode {words}"), BAD_INPUT, fragment)
