"""IS-IS LSPs and BGP updates in captured frames, built by hand from the RFCs."""

import struct
from ipaddress import ip_network
from socket import IPPROTO_TCP

from captures import IPV6, MACS
from frames import ipv6
from lab import speaker
from lab.speaker import OPTIONAL, TRANSITIVE, attribute, packed, reach, tlv, update, well_known

END, END_X, END_DT46, END_REPLACE, END_X_REPLACE, END_NEXT = 1, 5, 20, 101, 105, 43
C_FLAG, C_FLAG_NODE, VLSID_TYPE = 0x10, 0x2000, 250
# The white paper's: a 64-bit block, then 16 bits each of node and function.
GSID = bytes([64, 16, 16, 32])
LLC = b"\xfe\xfe\x03"
SYN, ACK = 0x02, 0x10


def isis_tlv(kind, *values):
    return tlv("BB", kind, *values)


def counted(*values):
    return isis_tlv(0, *values)[1:]


def system_id(number):
    return number.to_bytes(6, "big")


def lsp(*tlvs, system=1, sequence=1, fragment=0, level=2, lifetime=1200):
    """The checksum is the pair of bytes that makes both of Fletcher's sums zero."""
    body = bytearray(system_id(system) + struct.pack("!BBIHB", 0, fragment, sequence, 0, 3))
    body += b"".join(tlvs)
    total, weighted = sum(body), sum(byte * (len(body) - at) for at, byte in enumerate(body))
    for first in range(1, 256) if lifetime else ():
        second = -(total + first) % 255 or 255
        if (weighted + first * (len(body) - 12) + second * (len(body) - 13)) % 255 == 0:
            body[12:14] = first, second
    header = bytes([0x83, 27, 1, 0, {1: 18, 2: 20}[level], 1, 0, 0])
    return header + struct.pack("!HH", 12 + len(body), lifetime) + body


def sid_tail(sid, behavior, structures):
    described = counted(*(isis_tlv(1, structure) for structure in structures))
    return struct.pack("!H", behavior) + packed(sid) + described


def end_sid(sid, behavior=END, *structures, flags=0):
    return isis_tlv(5, bytes([flags]), sid_tail(sid, behavior, structures))


def end_x_sid(sid, behavior=END_X, *structures, flags=0, lan_neighbor=None):
    value = bytes([flags, 0, 0]) + sid_tail(sid, behavior, structures)
    return isis_tlv(44, system_id(lan_neighbor), value) if lan_neighbor else isis_tlv(43, value)


def locator(prefix, *sub_tlvs, algorithm=0, metric=0):
    network = ip_network(prefix)
    address = network.network_address.packed[: (network.prefixlen + 7) // 8]
    head = struct.pack("!HIBBB", 0, metric, 0, algorithm, network.prefixlen)
    return isis_tlv(27, head, address, counted(*sub_tlvs))


def vlsid_size(bits, kind=VLSID_TYPE):
    return isis_tlv(kind, bytes([0, bits]))


def neighbor(*sub_tlvs, kind=22):
    topology = b"\0\2" if kind in (222, 223) else b""
    head = bytes(8) if kind == 141 else system_id(2) + b"\0\0\0\x0a"
    return isis_tlv(kind, topology, head, counted(*sub_tlvs))


def capability(flags, router_id="192.0.2.1"):
    return isis_tlv(242, packed(router_id), b"\0", isis_tlv(25, struct.pack("!H", flags)))


def llc_frame(pdu):
    return MACS + struct.pack("!H", len(LLC + pdu)) + LLC + pdu


def segment(sid, behavior=0, structure=b""):
    """Type B (RFC 9830, 2.4.4.2.2)."""
    described = struct.pack("!Hxx", behavior) + structure if structure else b""
    return tlv("BB", 13, b"\x10\0" if described else b"\0\0", packed(sid), described)


def policy_nlri(distinguisher=1, color=7, endpoint="fd00::7"):
    return struct.pack("!BII", 192, distinguisher, color) + packed(endpoint)


def policy(*lists, preference=100, binding=None, **key):
    """Each list holds segments, and its weight is its place from 1."""
    parts = [tlv("BB", 12, struct.pack("!xxI", preference))]
    parts += [tlv("BB", 20, b"\0\0", packed(binding))] if binding else []
    for weight, segments in enumerate(lists, 1):
        parts.append(tlv("BH", 128, b"\0", tlv("BB", 9, struct.pack("!xxI", weight)), *segments))
    tunnel = attribute(OPTIONAL | TRANSITIVE, 23, tlv("HH", 15, *parts))
    route = reach(speaker.POLICY6, packed("fd00::1"), policy_nlri(**key))
    return update(*well_known(), route, tunnel)


def policy_withdrawal(**key):
    return update(speaker.unreach(speaker.POLICY6, policy_nlri(**key)))


def vpn_route(prefix, service, target=1, color=None, path=None):
    """Its next hop is the endpoint that policies have by default."""
    communities = [speaker.route_target(65000, target)]
    communities += [struct.pack("!BBHI", 3, 11, 0, color)] if color else []
    nlri = speaker.vpn_nlri(speaker.distinguisher(65000, target), prefix)
    return update(
        *(path or well_known()),
        reach(speaker.VPN4, speaker.vpn_next_hop("fd00::7"), nlri),
        speaker.extended_communities(*communities),
        speaker.service_sid(service, END_DT46),
    )


def tcp_frame(data, sequence, flags=ACK, port=50000, acknowledged=0, back=False, version=6):
    """Its checksums are zero, as an offload leaves them."""
    order = slice(None, None, -1 if back else 1)
    numbers = sequence % 2**32, acknowledged % 2**32
    tcp = struct.pack("!HHIIBBH4x", *(port, 1790)[order], *numbers, 5 << 4, flags, 65535) + data
    if version == 6:
        return MACS + IPV6 + ipv6(*("fd00::1", "fd00::2")[order], IPPROTO_TCP, tcp)
    header = struct.pack("!BxH4xBB2x", 0x45, 20 + len(tcp), 64, IPPROTO_TCP)
    addresses = b"".join(map(packed, ("192.0.2.1", "192.0.2.2")[order]))
    return (MACS + b"\x08\0" + header + addresses + tcp).ljust(60, b"\0")


def stream(*pieces, start=1000, **words):
    """One frame for each piece."""
    frames = []
    for piece in pieces:
        frames.append(tcp_frame(piece, start, **words))
        start += len(piece)
    return frames
