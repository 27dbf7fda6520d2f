"""Writes a fuzzer's first inputs: seeds.py NAME FOLDER."""

import sys
from pathlib import Path

from bgp_seeds import bgp_message, bgp_update

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests/net/support"))

from captures import EXAMPLES, LINKS, crh, example_packets, pcap, pcapng, routed  # noqa: E402
from import_seeds import captures, isis  # noqa: E402

EVERY_KIND = """\
load core0 mode native edge table 7
set hoplimit 9
sid add fc00::b6 action End.B6.Encaps policy 金牌
policy add 金牌 segs fc00::1, \\
    fc00::2 mode encap psid fc00::9  # a comment
route add 2001:db8::/32 table 7 policy 金牌 service fc00::7
crh add 16 fc00::1 nh6 fe80::2 oif core0
psid add fc00::9 name 007
vpn-option add 5 table 7
"""


def config():
    yield from (path.read_bytes() for path in sorted(ROOT.glob("scripts/demo/pure/*.conf")))
    yield from (example["config"][0].encode() for example in EXAMPLES)
    yield from (EVERY_KIND.encode(charset) for charset in ("utf-8", "utf-16", "utf-32"))


def decode():
    packets = [routed("fc00::1", crh(size, [16, 17, 18], 1)) for size in (2, 4)]
    for example in EXAMPLES:
        packets += example_packets(example)[::3]
    yield from (pcap([packet]) for packet in packets)
    yield from (pcapng([wrap(packets[0])], link_type) for link_type, wrap in LINKS.values())


def encode():
    """Ten SIDs of one flavour, in each encoding."""
    for encoding, packing in ((0, 1), (0, 2), (1, 0), (2, 0), (3, 3), (4, 4), (5, 5), (6, 5)):
        yield bytes([encoding, 0, 0, 0, packing, 0, 0, 0, 0, *range(1, 11)])


def sbfd():
    """A probe and its answer."""
    for flags in ("42", "c0"):
        yield bytes.fromhex(f"20{flags}0318 00000007 00000001 000186a0 000003e8 00000000")


if __name__ == "__main__":
    name, folder = sys.argv[1:]
    sources = (bgp_message, bgp_update, config, decode, encode, isis, sbfd)
    seeds = {"import": captures, **{one.__name__: one for one in sources}}.get(name, tuple)
    for number, seed in enumerate(seeds()):
        Path(folder, f"seed-{number}").write_bytes(seed)
