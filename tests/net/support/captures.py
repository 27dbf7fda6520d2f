"""Builds pcap and pcapng files, and the packets of the published examples."""

import json
import struct
from pathlib import Path
from socket import IPPROTO_NONE, IPPROTO_ROUTING

from frames import DOT1AD, DOT1Q, ipv6

EXAMPLES = json.loads((Path(__file__).parents[2] / "data/examples.json").read_text())
ETHERNET, RAW, COOKED, RAW_IPV6, COOKED2 = 1, 101, 113, 229, 276
MACS, IPV6, SNAP_LENGTH = bytes(range(12)), b"\x86\xdd", 65535


def tags(*types):
    return b"".join(struct.pack("!HH", kind, 7) for kind in types)


# A link type, and how it frames an IPv6 packet.
LINKS = {
    "ethernet": (ETHERNET, lambda packet: MACS + IPV6 + packet),
    "vlan": (ETHERNET, lambda packet: MACS + tags(DOT1Q) + IPV6 + packet),
    "two vlans": (ETHERNET, lambda packet: MACS + tags(DOT1AD, DOT1Q) + IPV6 + packet),
    "cooked": (COOKED, lambda packet: bytes(14) + IPV6 + packet),
    "cooked vlan": (COOKED, lambda packet: bytes(14) + tags(DOT1Q) + IPV6 + packet),
    "cooked v2": (COOKED2, lambda packet: IPV6 + bytes(18) + packet),
    "raw": (RAW, bytes),
    "raw ipv6": (RAW_IPV6, bytes),
}


def pcap_record(frame, order="<"):
    return struct.pack(f"{order}4I", 0, 0, len(frame), len(frame)) + frame


def pcap(frames, link_type=RAW, order="<"):
    header = struct.pack(f"{order}IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, SNAP_LENGTH, link_type)
    return header + b"".join(pcap_record(frame, order) for frame in frames)


def pcapng(frames, link_type=RAW):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack("<I", len(body) + 12)
        return struct.pack("<I", kind) + length + body + length

    section = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    interface = block(1, struct.pack("<HHI", link_type, 0, SNAP_LENGTH))
    return section + interface + b"".join(block(6, bytes(4) + pcap_record(f)) for f in frames)


def routed(destination, header=b""):
    return ipv6("fd00::1", destination, IPPROTO_ROUTING if header else IPPROTO_NONE, header)


def crh(id_bytes, ids, left):
    """The IDs are in travel order."""
    listed = b"".join(number.to_bytes(id_bytes, "big") for number in reversed(ids))
    listed += bytes(-(4 + len(listed)) % 8)
    return bytes([IPPROTO_NONE, len(listed) // 8, {2: 5, 4: 6}[id_bytes], left]) + listed


def example_packets(example):
    """What each SID receives. An example has the form of `gsrv6ctl -j encode`."""
    header = bytes.fromhex(example["header"])

    def header_at(left):
        return b"" if left is None else header[:3] + bytes([left]) + header[4:]

    return [routed(hop["da"], header_at(hop["sl"])) for hop in example["hops"]]
