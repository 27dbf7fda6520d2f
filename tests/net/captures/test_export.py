"""`export`."""

import json
import struct
from pathlib import Path

import advertisements as ad
from cli_base import CliTest
from lab import speaker
from lab.node import run
from offline_base import OfflineTest, commands_of

BLOCK = "8000:a:b:c"
END, END_X, TWIN, SERVICE = (f"{BLOCK}:1:{function}::" for function in (1, 2, 3, 4))
SETTINGS = "set as 4200000000\nset router-id 192.0.2.1\nset system-id 0000.0000.0001\n"
LINK = "action End.X nh6 fe80::2 oif core0 adjacent 0000.0000.0002"
NODE = f"""{SETTINGS}
locator add {BLOCK}:1::/80 metric 5
locator add fc00:0:1::/48 algorithm 128
sid add {END} action End flavors coc,psp lblen 64
sid add {END_X} {LINK} flavors coc lblen 64
sid add {TWIN} {LINK} lblen 64 nflen 32
sid add {SERVICE} action End.DT46
sid add fc00:0:1:: action End flavors next-csid
"""
GSID = "lblen 64 nflen 32 nodelen 16"
REMOTES = [
    f"remote add {END}/96 action End flavors replace-csid,psp {GSID}",
    f"remote add {END_X}/96 action End.X flavors replace-csid {GSID}",
    f"remote add {TWIN}/96 action End.X {GSID}",
    f"remote add {SERVICE}/128 action End.DT46",
    "remote add fc00:0:1::/48 action End flavors next-csid lblen 32 nflen 16 nodelen 16",
]
CHECKSUMS = "-oip.check_checksum:TRUE", "-otcp.check_checksum:TRUE"
PCAP_HEADER_BYTES, RECORD_BYTES, TCP_PAYLOAD, LLC_PAYLOAD = 24, 16, 54, 17


def frames_of(path):
    frames, rest = [], Path(path).read_bytes()[PCAP_HEADER_BYTES:]
    while rest:
        end = RECORD_BYTES + struct.unpack_from("=8xI", rest)[0]
        frames.append(rest[RECORD_BYTES:end])
        rest = rest[end:]
    return frames


def read_by_tshark(path, *fields):
    """Each field's values in the whole capture."""
    options = [f"-e{field}" for field in fields]
    packets = json.loads(run("tshark", *CHECKSUMS, "-nr", path, "-Tjson", *options).stdout)
    layers = [packet["_source"]["layers"] for packet in packets]
    return {field: [value for one in layers for value in one.get(field, ())] for field in fields}


class Export(OfflineTest):
    def export(self, protocol, config, left_out=()):
        target = str(self.folder / "out.pcap")
        result = self.ctl("export", "-f", self.file(config), protocol, "write", target)
        self.assertEqual((result.returncode, result.stdout), (0, ""), result.stderr)
        named = [line.partition(" is left out: ")[0] for line in result.stderr.splitlines()]
        self.assertEqual([name.removeprefix("gsrv6ctl: ") for name in named], list(left_out))
        return target

    def imported(self, capture):
        text = self.output("import", capture)
        self.assertNotRegex(text, "malformed|ignored|left out|lacks|cut short")
        return [line.partition(" node ")[0] for line in commands_of(text)]

    def assert_read_by_tshark(self, capture, expected):
        self.assertEqual(read_by_tshark(capture, *expected), expected)

    def test_tshark_reads_the_lsp(self):
        self.assert_read_by_tshark(
            self.export("isis", NODE),
            {
                "_ws.expert.message": [],
                "isis.lsp.lsp_id": ["0000.0000.0001.00-00"],
                "isis.lsp.checksum.status": ["1"],
                "isis.lsp.srv6_cap.flags": ["0x2000"],
                "isis.lsp.srv6_locator.locator": [f"{BLOCK}:1::", "fc00:0:1::"],
                "isis.lsp.srv6_locator.metric": ["5", "0"],
                "isis.lsp.srv6_locator.algorithm": ["0", "128"],
                "isis.lsp.ipv6_reachability.ipv6_prefix": [f"{BLOCK}:1::"],
                "isis.lsp.srv6_end_sid.sid": [END, SERVICE, "fc00:0:1::"],
                "isis.lsp.srv6_end_sid.flags": ["0x10", "0x00", "0x00"],
                "isis.lsp.srv6_end_sid.endpoint_function": ["102", "20", "43"],
                "isis.lsp.ext_is_reachability.is_neighbor_id": ["0000.0000.0002.00"],
                "isis.lsp.srv6_endx_sid.sid": [END_X, TWIN],
                "isis.lsp.srv6_endx_sid.flags": ["0x10", "0x10"],
                "isis.lsp.srv6_endx_sid.endpoint_function": ["105", "5"],
            },
        )

    def test_the_bytes_of_the_c_flags_and_the_vlsid_size(self):
        sids = f"""
            locator add {BLOCK}:1::/80
            sid add {END} action End flavors coc lblen 64
            locator add 2001:db8::/112
            sid add 2001:db8::1 action End flavors vlsid nflen 32
        """
        moved = "set c-flag-node 0x0100\nset c-flag-end 0x01\nset vlsid-type 77"
        for settings, node_flags, end_flags, vlsid_type in (
            ("", 0x2000, 0x10, 250),
            (moved, 0x0100, 0x01, 77),
            ("set c-flag off", 0, 0, 250),
        ):
            with self.subTest(settings):
                vlsid = ad.end_sid("2001:db8::1", ad.END, bytes([96, 16, 16, 0]))
                gsid = ad.end_sid(END, ad.END_REPLACE, ad.GSID, flags=end_flags)
                expected = ad.lsp(
                    bytes.fromhex("0104 03490001  8101 8e"),
                    ad.capability(node_flags),
                    ad.locator("2001:db8::/112", ad.vlsid_size(32, vlsid_type), vlsid),
                    bytes.fromhex("ec14 00000000 00 70 20010db8") + bytes(10),
                    ad.locator(f"{BLOCK}:1::/80", gsid),
                    bytes.fromhex("ec10 00000000 00 50 8000000a000b000c0001"),
                )
                frames = frames_of(self.export("isis", f"{SETTINGS}{sids}\n{settings}"))
                self.assertEqual([frame[LLC_PAYLOAD:].hex() for frame in frames], [expected.hex()])

    def test_many_sids_take_several_tlvs_and_fragments(self):
        ends, links = ([f"{BLOCK}:1:{first + n:x}::" for n in range(70)] for first in (1, 256))
        config = f"""{SETTINGS}
            locator add {BLOCK}:1::/80
            sid add {",".join(ends)} action End flavors coc lblen 64
            sid add {",".join(links)} {LINK} flavors coc lblen 64
        """
        capture = self.export("isis", config)
        self.assertLessEqual(max(map(len, frames_of(capture))), LLC_PAYLOAD + 1492)
        self.assert_read_by_tshark(
            capture,
            {
                "isis.lsp.lsp_id": [f"0000.0000.0001.00-0{n}" for n in range(4)],
                "isis.lsp.checksum.status": ["1"] * 4,
                "isis.lsp.srv6_end_sid.sid": ends,
                "isis.lsp.srv6_endx_sid.sid": links,
            },
        )
        self.assertEqual(len(self.imported(capture)), 140)

    def test_what_isis_cannot_hold_is_named(self):
        config = f"""{SETTINGS}
            locator add 2001:db8::/96
            sid add 2001:db8::1 action End flavors vlsid nflen 32
            sid add 2001:db8::2 action End
            sid add 2001:db8::3 action End.DX4 nh4 192.0.2.9 flavors vlsid nflen 32
            sid add fc00::1 action End
        """
        capture = self.export("isis", config, ["sid 2001:db8::2", "sid 2001:db8::3", "sid fc00::1"])
        line = "remote add 2001:db8::1/128 action End flavors vlsid lblen 96 nflen 32"
        self.assertEqual(self.imported(capture), [line])

    def test_import_gives_back_the_sids(self):
        for protocol in ("isis", "bgp-ls"):
            with self.subTest(protocol):
                self.assertEqual(self.imported(self.export(protocol, NODE)), REMOTES)

    def test_tshark_reads_the_bgp_ls_session(self):
        capture = self.export("bgp-ls", NODE)
        read = read_by_tshark(
            capture,
            *("bgp.type", "bgp.cap.4as", "bgp.ls.nlri_type", "bgp.ls.tlv.autonomous_system.id"),
            *("ip.checksum.status", "tcp.checksum.status", "tcp.analysis.flags"),
        )
        self.assertEqual(read["bgp.type"], ["1", "4", *["2"] * 8])
        self.assertEqual(read["bgp.cap.4as"], ["4200000000"])
        self.assertEqual(read["bgp.ls.nlri_type"], ["1", "4", "4", "6", "6", "6", "2"])
        self.assertEqual(set(read["bgp.ls.tlv.autonomous_system.id"]), {"4200000000"})
        self.assertEqual({*read["ip.checksum.status"], *read["tcp.checksum.status"]}, {"1"})
        self.assertEqual(read["tcp.analysis.flags"], [])

    def test_import_gives_back_the_policies(self):
        many = ",".join(f"fc00::{n + 1:x}" for n in range(30))
        config = f"""{NODE}
            policy add gold path a segs {END_X},{TWIN} psid fc00::9 weight 3
            policy add gold path b segs {many} color 7 endpoint fd00::7
            policy add gold path c segs {many}
            policy add gold path d segs {many}
            policy add gold path e segs fc00::1 preference 50
            policy add gold path f segs fc00::1 preference 50 encoding c-srh
            sid add fc00::b6 action End.B6.Encaps policy gold
            policy add nameless segs fc00::1 color 8
            policy add twin segs fc00::1 color 7 endpoint fd00::7
        """
        left_out = "policy gold path f", "policy nameless", "policy twin"
        capture = self.export("sr-policy", config, left_out)
        head, usual = "policy add bgp-7-fd00::7 path", "mode encap.red encoding auto"
        key = "color 7 endpoint fd00::7"
        self.assertEqual(
            self.imported(capture),
            [
                *REMOTES[1:3],
                f"{head} 1.1 segs {END_X},{TWIN} {usual} psid fc00::9 weight 3 {key}",
                *(f"{head} 1.{n} segs {many} {usual} {key}" for n in (2, 3, 4)),
                f"{head} 2.1 segs fc00::1 {usual} preference 50 {key}",
                "sid add fc00::b6/128 action End.B6.Encaps policy bgp-7-fd00::7",
            ],
        )
        sent = b"".join(frame[TCP_PAYLOAD:] for frame in frames_of(capture))
        self.assertEqual(sent[speaker.HEADER_BYTES - 1], speaker.OPEN)
        self.assertIn(ad.segment(END_X, ad.END_X_REPLACE, ad.GSID), sent)

    def test_a_failure_leaves_the_target_alone(self):
        target = self.file("precious", "out.pcap")
        crowd = "".join(f"sid add fc00::1:{n:x} action End\n" for n in range(20000))
        for fragment, protocol, config in (
            ("set system-id", "isis", ""),
            ("set as", "bgp-ls", "set router-id 192.0.2.1"),
            ("set router-id", "sr-policy", "set as 1"),
            ("256", "isis", f"{SETTINGS}locator add fc00::/64\n{crowd}"),
            ('"bgp-ls"', "bgpls", NODE),
        ):
            with self.subTest(fragment):
                words = "export", "-f", self.file(config), protocol, "write", target
                self.assert_refused(fragment, *words)
        export = "export", "-f", self.file(NODE), "isis"
        self.assert_refused("write FILE", *export)
        self.assert_refused("No such file", *export, "write", str(self.folder / "none/out"))
        self.assertEqual(self.ctl(*export, "write", "/dev/full").returncode, 2)
        self.output("-c", *export, "write", target)
        self.assertEqual(Path(target).read_text(), "precious")
        self.assertEqual({path.name for path in self.folder.iterdir()}, {"out.pcap", "node.conf"})

    def test_a_target_keeps_its_mode_and_its_links(self):
        real = Path(self.file("old", "real"))
        real.chmod(0o640)
        (self.folder / "out.pcap").symlink_to(real)
        self.assertTrue(Path(self.export("isis", NODE)).is_symlink())
        self.assertEqual((real.stat().st_mode & 0o777, len(frames_of(real))), (0o640, 1))


class OnANode(CliTest):
    def test_the_data_plane_is_exported_and_anyone_imports(self):
        self.node.apply(f"load core0\n{NODE}")
        capture = self.folder / "out.pcap"
        self.assert_silent(self.ctl(f"export bgp-ls write {capture}"))
        capture.chmod(0o644)
        piped = self.shell("$0 export isis write - | $0 import -")
        for result in (self.as_nobody(f"import {capture}"), piped):
            lines = commands_of(self.output(result))
            self.assertEqual([line.partition(" node ")[0] for line in lines], REMOTES)
