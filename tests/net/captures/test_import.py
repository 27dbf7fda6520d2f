"""`import`."""

import json
import random
import select
import struct
import subprocess

import advertisements as ad
from advertisements import C_FLAG, END, END_REPLACE, END_X_REPLACE, GSID, LLC, SYN
from advertisements import end_sid, end_x_sid, isis_tlv, llc_frame, locator, lsp, neighbor
from advertisements import policy, segment, stream, tcp_frame, vpn_route
from captures import COOKED, COOKED2, ETHERNET, MACS, pcap, pcap_record, pcapng, tags
from frames import DOT1Q
from lab import GSRV6CTL, speaker
from offline_base import OfflineTest, commands_of, notes_of

CISCO_HDLC = 104
PATIENCE = 60
BLOCK = "8000:a:b:c"
LOCATOR, A, B, C = f"{BLOCK}:1::/80", f"{BLOCK}:1:1::", f"{BLOCK}:1:2::", f"{BLOCK}:1:3::"
POLICY = "bgp-7-fd00::7"


def whole(sid, action="End", node="0000.0000.0001"):
    return f"remote add {sid}/128 action {action} node {node}"


def path(name, segs, words="", encoding="auto", verb="add"):
    head = f"policy {verb} {POLICY} path {name} segs {segs} mode encap.red encoding {encoding}"
    return f"{head} {words}{' ' if words else ''}color 7 endpoint fd00::7"


def numbered_routes(count):
    return [vpn_route(f"10.{n // 256}.{n % 256}.0/24", "fc00::7") for n in range(count)]


def route_lines(numbers):
    return [f"route add 10.{n // 256}.{n % 256}.0/24 table 1001 service fc00::7" for n in numbers]


class ImportTest(OfflineTest):
    def imported(self, frames, config=None, link_type=ETHERNET):
        """The lines and the notes. Whatever `import` prints must apply."""
        words = () if config is None else ("-f", self.file(config))
        text = self.output("import", *words, self.file(pcap(frames, link_type), "capture"))
        self.assert_applies(f"{config or ''}\n{text}")
        return commands_of(text), notes_of(text)

    def assert_noted(self, notes, *fragments):
        found = [note for note in notes if all(fragment in note for fragment in fragments)]
        self.assertEqual(len(found), 1, notes)


class Isis(ImportTest):
    def read(self, *lsps, config=None):
        return self.imported([llc_frame(pdu) for pdu in lsps], config)

    def test_behavior_and_structure_make_a_remote(self):
        lines, notes = self.read(
            lsp(
                isis_tlv(137, "北京-1".encode()),
                ad.capability(ad.C_FLAG_NODE),
                locator(LOCATOR, end_sid(A, 130, GSID, flags=C_FLAG), algorithm=128, metric=5),
                neighbor(end_x_sid(B, END_X_REPLACE, GSID, flags=C_FLAG)),
            )
        )
        structure = "lblen 64 nflen 32 nodelen 16 node 北京-1"
        self.assertEqual(
            lines,
            [
                f"remote add {A}/96 action End flavors replace-csid,usp,usd {structure}",
                f"remote add {B}/96 action End.X flavors replace-csid {structure}",
            ],
        )
        self.assert_noted(notes, f"0000.0000.0001 has locator {LOCATOR} algorithm 128 metric 5")
        self.assert_noted(notes, "with the C flag")

    def test_every_tlv_that_holds_a_link(self):
        for kind in (22, 23, 141, 222, 223):
            with self.subTest(kind):
                sids = end_x_sid(A), isis_tlv(9, bytes(4)), end_x_sid(B, lan_neighbor=3)
                lines, _ = self.read(lsp(neighbor(*sids, kind=kind), level=1))
                self.assertEqual(lines, [whole(A, "End.X"), whole(B, "End.X")])

    def test_every_link_type(self):
        pdu = lsp(locator(LOCATOR, end_sid(A)))
        length = struct.pack("!H", len(LLC + pdu))
        for name, (link_type, head) in {
            "vlan": (ETHERNET, MACS + tags(DOT1Q) + length + LLC),
            "jumbo": (ETHERNET, MACS + b"\x88\x70" + LLC),
            "cooked": (COOKED, bytes(14) + b"\0\4" + LLC),
            "cooked v2": (COOKED2, b"\0\4" + bytes(18) + LLC),
            "gre": (COOKED, bytes(14) + b"\0\xfe"),
            "hdlc": (CISCO_HDLC, b"\x8f\0\xfe\xfe\x74"),
        }.items():
            with self.subTest(name):
                capture = self.file(pcapng([head + pdu + bytes(4)], link_type), "capture")
                self.assertEqual(commands_of(self.output("import", capture)), [whole(A)])

    def test_the_c_flag_needs_16_or_32_bits(self):
        def with_flags(flags):
            ends = end_sid(A, END, flags=flags), end_sid(B, END, b"\x40\x10\x08\x28", flags=flags)
            return lsp(locator(LOCATOR, *ends), neighbor(end_x_sid(C, flags=flags)))

        for flags, config, count in (
            (C_FLAG, None, 0),
            (0x01, None, 3),
            (C_FLAG, "set c-flag off", 3),
            (0x01, "set c-flag-end 0x01", 1),
        ):
            with self.subTest(flags=flags, config=config):
                lines, notes = self.read(with_flags(flags), config=config)
                self.assertEqual(len(lines), count)
                self.assertEqual(sum("has the C flag" in note for note in notes), 3 - count)

    def test_a_vlsid_size_covers_sids_in_other_fragments(self):
        def lsps(kind):
            sized = locator("2001:db8::/96", end_sid("2001:db8::1"), ad.vlsid_size(32, kind))
            return lsp(neighbor(end_x_sid("2001:db8::2")), fragment=1), lsp(sized)

        words = "flavors vlsid lblen 96 nflen 32"
        expected = [whole("2001:db8::1", f"End {words}"), whole("2001:db8::2", f"End.X {words}")]
        self.assertEqual(self.read(*lsps(ad.VLSID_TYPE))[0], expected)
        self.assertEqual(self.read(*lsps(77), config="set vlsid-type 77")[0], expected)
        self.assertNotIn("vlsid", "".join(self.read(*lsps(77))[0]))

    def test_the_newest_lsp_counts(self):
        def having(sid, **words):
            return lsp(locator(LOCATOR, end_sid(sid)), **words)

        for name, (lsps, sids) in {
            "newer": ([having(A), having(B, sequence=2)], [B]),
            "older": ([having(A, sequence=2), having(B)], [A]),
            "purged": ([having(A), having(B, fragment=1), lsp(lifetime=0)], [B]),
            "older purge": ([having(A, sequence=2), lsp(lifetime=0)], [A]),
            "late copy": ([lsp(lifetime=0), having(A)], []),
            "other level": ([having(A, level=1), having(A), lsp(lifetime=0)], [A]),
        }.items():
            with self.subTest(name):
                self.assertEqual(self.read(*lsps)[0], [whole(sid) for sid in sids])

    def test_a_router_counts_from_1_after_its_lsp_has_aged_out(self):
        first = pcap([llc_frame(lsp(locator(LOCATOR, end_sid(A)), sequence=9))], ETHERNET)
        second = pcap_record(llc_frame(lsp(locator(LOCATOR, end_sid(B)))))
        text = self.output("import", self.file(first + struct.pack("<I", 1201) + second[4:]))
        self.assertEqual(commands_of(text), [whole(B)])

    def test_what_is_malformed_is_noted_with_its_frame(self):
        sound = lsp(locator(LOCATOR, end_sid(A)))
        too_long = bytes([64, 32, 32, 8])
        lines, notes = self.read(
            sound[:-1] + b"\1",
            sound[:-1],
            lsp(locator(LOCATOR, end_sid(A, END, GSID, GSID), end_sid(B)), fragment=1),
            lsp(locator(LOCATOR, end_sid(A, END, too_long)), fragment=2),
            lsp(locator(LOCATOR, end_sid("fc00::1")), fragment=3),
            lsp(isis_tlv(27, locator(LOCATOR, end_sid(C))[2:], bytes(8)), fragment=4),
            lsp(b"\x16\x40\0", fragment=5),
        )
        self.assertEqual(lines, [whole(B)])
        faults = "checksum", "cut short", "structure", "structure", "outside", "locator", "past"
        for frame, fault in enumerate(faults, 1):
            self.assert_noted(notes, f"frame {frame}:", fault, "ignored")

    def test_a_hostname_stays_text(self):
        name = b"x\nroute flush\x1b\xff\xc2\x9b\\"
        lines, notes = self.read(lsp(isis_tlv(137, name), locator(LOCATOR, end_sid(A))))
        self.assertEqual(lines, [whole(A)])
        self.assert_noted(notes, "is named x?route flush?????")


class Policies(ImportTest):
    def read(self, *messages, config=None):
        return self.imported(stream(*messages), config)

    def test_a_policy_with_its_sids_and_a_colored_route(self):
        first = [segment(A, END_REPLACE, GSID), segment(B, END, GSID)]
        lines, notes = self.read(
            vpn_route("198.51.100.0/24", "fc00::7", color=7),
            policy(first, [segment("fc00::2")], preference=200, binding="fc00::b6"),
        )
        structure = "lblen 64 nflen 32 nodelen 16"
        self.assertEqual(
            lines,
            [
                f"remote add {A}/96 action End flavors replace-csid {structure}",
                f"remote add {B}/96 action End {structure}",
                path("1.1", f"{A},{B}", "preference 200"),
                path("1.2", "fc00::2", "preference 200 weight 2"),
                f"sid add fc00::b6/128 action End.B6.Encaps.Red policy {POLICY}",
                f"route add 198.51.100.0/24 table 1001 policy {POLICY} service fc00::7",
            ],
        )
        self.assert_noted(notes, "table 1001 is for route target 65000:1")

    def test_a_candidate_that_loses_a_tie_is_a_backup(self):
        lists = [segment("fc00::1")], [segment("fc00::2")]
        lines, notes = self.read(
            policy(*lists, distinguisher=1),
            policy(lists[0], distinguisher=2),
            policy(lists[0], distinguisher=3, preference=99),
            policy(lists[0], distinguisher=4, preference=0),
            policy(lists[0], distinguisher=5, preference=0),
        )
        self.assertEqual(
            lines,
            [
                path("1.1", "fc00::1", "preference 99"),
                path("1.2", "fc00::2", "preference 99 weight 2"),
                path("2.1", "fc00::1"),
                path("3.1", "fc00::1", "preference 98"),
                path("5.1", "fc00::1", "preference 0"),
            ],
        )
        self.assert_noted(notes, "path 4.1 is left out", "tie")

    def test_a_packed_list_is_verbatim(self):
        lines, _ = self.read(policy([segment(A, END_REPLACE, GSID), segment("::1:2:2:2")]))
        self.assertEqual(lines[1:], [path("1.1", f"{A},::1:2:2:2", encoding="verbatim")])

    def test_what_cannot_be_encoded_is_left_out(self):
        decapsulates = segment(A, ad.END_DT46, GSID)
        route = vpn_route("198.51.100.0/24", "fc00::7", color=7)
        alone = "route add 198.51.100.0/24 table 1001 service fc00::7"
        lines, notes = self.read(policy([decapsulates, segment(B)], binding="fc00::b6"), route)
        self.assertEqual(lines[1:], [alone])
        self.assert_noted(notes, "path 1.1 is left out", "decapsulates")
        self.assert_noted(notes, "sid fc00::b6 is left out")
        lines, notes = self.read(policy([decapsulates]), route)
        self.assertEqual(lines[1:], [path("1.1", A), alone])
        self.assert_noted(notes, "198.51.100.0/24", "service SID alone", "decapsulates")

    def test_a_file_picks_tables_and_policies_and_is_not_repeated(self):
        config = (
            "vpn add table 7 import 65000:1\n"
            "policy add gold segs fc00::1 color 7 endpoint fd00::7\n"
            "route add 10.0.3.0/24 table 7 service fc00::9\n"
        )
        lines, notes = self.read(
            vpn_route("10.0.1.0/24", "fc00::7", color=7),
            vpn_route("10.0.2.0/24", "fc00::7", target=2),
            vpn_route("10.0.3.0/24", "fc00::7"),
            config=config,
        )
        self.assertEqual(lines, ["route add 10.0.1.0/24 table 7 policy gold service fc00::7"])
        self.assert_noted(notes, "10.0.3.0/24 table 7 is left out", "already")

    def test_a_malformed_update_costs_only_itself(self):
        routes = numbered_routes(3)
        overlong = speaker.message(speaker.UPDATE, b"\0\0\xff\xff")
        lines, notes = self.read(routes[0], overlong, routes[1], b"\xff" * 16 + bytes(3), routes[2])
        self.assertEqual(lines, route_lines(range(3)))
        self.assert_noted(notes, "frame 2: a malformed UPDATE from fd00::1")
        self.assert_noted(notes, "frame 4: a malformed message from fd00::1")


class Streams(ImportTest):
    ROUTES = numbered_routes(4)

    def test_segments_split_repeated_and_reordered(self):
        data, chance = b"".join(numbered_routes(20)), random.Random(1)
        start = 2**32 - 700
        for version, size in ((4, 3), (6, 50), (4, 1000)):
            with self.subTest(version=version, size=size):
                ends = {at: at + size + chance.randrange(9) for at in range(0, len(data), size)}
                pieces = {start + at: data[at:end] for at, end in ends.items()}
                frames = [tcp_frame(piece, at, version=version) for at, piece in pieces.items()]
                frames += chance.sample(frames, 2)
                chance.shuffle(frames)
                syn = tcp_frame(b"", start - 1, SYN, version=version)
                lines, notes = self.imported([syn, *frames[:2], syn, *frames[2:]])
                self.assertEqual(lines, route_lines(range(20)))
                self.assertFalse([note for note in notes if " from " in note])

    def test_data_on_the_syn(self):
        for counted in (0, 1):
            with self.subTest(counted):
                rest = stream(*self.ROUTES[1:], start=counted + len(self.ROUTES[0]))
                lines, _ = self.imported([tcp_frame(self.ROUTES[0], 0, SYN), *rest])
                self.assertEqual(lines, route_lines(range(4)))

    def test_a_capture_that_starts_inside_a_message(self):
        lines, _ = self.imported(stream(self.ROUTES[0][5:] + b"\xff\xff", *self.ROUTES[1:]))
        self.assertEqual(lines, route_lines((1, 2, 3)))

    def test_what_the_capture_lacks_is_skipped(self):
        first, second, *rest = stream(*self.ROUTES)
        end = 1000 + len(b"".join(self.ROUTES))
        acknowledgement = tcp_frame(b"", 1, acknowledged=end, back=True)
        for name, (frames, place) in {
            "lost": ([first, *rest], ""),
            "acknowledged": ([first, *rest, acknowledgement], "frame 4: "),
            "snapped": ([first, second[:100], *rest], "frame 2: "),
        }.items():
            with self.subTest(name):
                lines, notes = self.imported(frames)
                self.assertEqual(lines, route_lines((0, 2, 3)))
                self.assertIn(f"{place}the capture", [n.partition(" lacks")[0] for n in notes])

    def test_little_waits_behind_a_gap(self):
        frames = stream(*numbered_routes(1100))
        lines, notes = self.imported(frames[:1] + frames[2:])
        self.assertEqual(lines, route_lines((0, *range(2, 1100))))
        self.assert_noted(notes, "frame 1026: the capture lacks")

    def test_another_protocol_that_carries_bgp_is_not_read(self):
        frames = [tcp_frame(b"", 999, SYN), *stream(b"HTTP/1.1 200 OK\r\n\r\n", *self.ROUTES)]
        self.assertEqual(self.imported(frames), ([], []))

    def test_the_opens_decide_the_size_of_as_numbers(self):
        origin = speaker.well_known()[0]
        short_path = speaker.attribute(speaker.TRANSITIVE, 2, struct.pack("!BBH", 2, 1, 65001))
        route = vpn_route("10.0.0.0/24", "fc00::7", path=[origin, short_path])
        sent = stream(speaker.open_message(65001, "192.0.2.1"), route)
        answer = stream(speaker.open_message(65002, "192.0.2.2", as4=False), back=True)
        self.assertEqual(self.imported(answer + sent)[0], route_lines([0]))
        self.assertEqual(self.imported(sent)[0], [])

    def test_a_new_session_replaces_the_old_at_its_end_of_rib(self):
        old = stream(*self.ROUTES[:2], speaker.notification(6, 2))
        hello, end = speaker.open_message(65000, "192.0.2.1"), speaker.end_of_rib(speaker.VPN4)
        new = stream(hello, *self.ROUTES[1:3], end, port=50001)
        lines, notes = self.imported(old + new[:-1])
        self.assertEqual(lines, route_lines((0, 1, 2)))
        self.assert_noted(notes, "frame 3: fd00::1 ends its session")
        self.assertEqual(self.imported(old + new)[0], route_lines((1, 2)))


class Output(ImportTest):
    MESSAGES = (
        policy([segment("fc00::1")]),
        vpn_route("10.0.0.0/24", "fc00::7", color=7),
        policy([segment("fc00::2")]),
        ad.policy_withdrawal(),
    )
    ROUTE = "10.0.0.0/24 table 1001"
    CHANGES = (
        [path("1.1", "fc00::1")],
        [f"route add {ROUTE} policy {POLICY} service fc00::7"],
        [path("1.1", "fc00::2", verb="replace")],
        [f"route replace {ROUTE} service fc00::7", f"policy del {POLICY} path 1.1"],
    )

    def piped(self, capture, *options):
        command = GSRV6CTL, *options, "import", "-"
        return subprocess.run(command, input=capture, capture_output=True, timeout=PATIENCE)

    def test_a_pipe_gets_each_change_before_the_next_frame(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        text = ""
        with subprocess.Popen([GSRV6CTL, "import", "-"], **pipes) as process:
            process.stdin.write(pcap([], ETHERNET))
            for frame, expected in zip(stream(*self.MESSAGES), self.CHANGES):
                process.stdin.write(pcap_record(frame))
                fresh = ""
                while len(commands_of(fresh)) < len(expected):
                    self.assertTrue(select.select([process.stdout], [], [], PATIENCE)[0])
                    fresh += process.stdout.readline().decode() or self.fail("it has ended")
                self.assertEqual(commands_of(fresh), expected)
                text += fresh
                self.assert_applies(text)
        self.assertEqual(process.returncode, 0)

    def test_a_full_policy_changes_all_its_paths(self):
        lists = [[segment("fc00::1")]] * 16
        frames = stream(policy(*lists), policy(*lists, distinguisher=2))
        text = self.piped(pcap(frames, ETHERNET)).stdout.decode()
        self.assert_applies(text)
        verbs = [line.split()[1] for line in commands_of(text)]
        self.assertEqual(verbs, ["add"] * 16 + ["del"] * 16 + ["add"] * 16)

    def test_a_backlog_loses_nothing(self):
        result = self.piped(pcap(stream(*numbered_routes(2000)), ETHERNET))
        self.assertEqual(commands_of(result.stdout.decode()), route_lines(range(2000)))

    def test_json(self):
        capture = pcap(stream(*self.MESSAGES), ETHERNET)
        state = json.loads(self.output("-j", "import", self.file(capture)))
        self.assertEqual([state[key] for key in ("remote", "policy", "sid")], [[], [], []])
        self.assertEqual(
            state["route"], [{"prefix": "10.0.0.0/24", "table": 1001, "service": "fc00::7"}]
        )
        note = {"frame": 2, "note": "table 1001 is for route target 65000:1"}
        self.assertIn(note, state["notes"])
        records = [json.loads(line) for line in self.piped(capture, "-j").stdout.splitlines()]
        changes = [record for record in records if "change" in record]
        self.assertEqual([c["change"] for c in changes], "add add replace replace del".split())
        self.assertEqual(changes[2]["policy"]["segs"], ["fc00::2"])

    def test_a_capture_that_breaks_off(self):
        capture = pcap(stream(*self.MESSAGES[:2]), ETHERNET)[:-1]
        self.assert_refused("frame 2", "import", self.file(capture))
        result = self.piped(capture)
        self.assertEqual(result.returncode, 1)
        self.assertEqual(result.stdout.decode().splitlines(), self.CHANGES[0])
        self.assertIn(b"frame 2", result.stderr)

    def test_mistakes(self):
        self.assert_refused("CAPTURE", "import")
        self.assert_refused("CAPTURE", "import", "a", "b")
        self.assert_refused("both", "import", "-f", "-", "-")
        self.assert_refused("cannot open", "import", str(self.folder / "none"))
        self.assert_refused("not a pcap", "import", self.file("remote flush\n" * 9))
