"""Builds packets of either family, which follows from their addresses."""

import struct
from socket import IPPROTO_FRAGMENT, IPPROTO_ICMP, IPPROTO_ICMPV6, IPPROTO_IPIP, IPPROTO_IPV6
from socket import IPPROTO_TCP, IPPROTO_UDP

from frames import ipv6, packed

BROADCAST = "ff:ff:ff:ff:ff:ff"
ETHERTYPE_ARP = b"\x08\x06"
DONT_FRAGMENT, MORE_FRAGMENTS = 0x4000, 0x2000
SYN, ACK = 0x02, 0x10

# The type and code in ICMP, and in ICMPv6.
ECHO = (8, 0), (128, 0)
ECHO_REPLY = (0, 0), (129, 0)
PORT_UNREACHABLE = (3, 3), (1, 4)
TIME_EXCEEDED = (11, 0), (3, 0)
TOO_BIG = (3, 4), (2, 0)
REDIRECT = (5, 1), (137, 0)
PARAMETER_PROBLEM = (12, 0), (4, 0)


def is_ipv6(address):
    return ":" in address


def checksum(data):
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF
    return struct.pack("!H", 0xFFFF - total if total else 0)


def ip(source, destination, protocol, payload, hop_limit=64, options=b"", flags=DONT_FRAGMENT):
    """`options` and `flags` are IPv4's."""
    if is_ipv6(source):
        return ipv6(source, destination, protocol, payload, hop_limit)
    size = 20 + len(options)
    start = struct.pack(
        "!BBHHHBB", 0x40 | size // 4, 0, size + len(payload), 7, flags, hop_limit, protocol
    )
    rest = packed(source) + packed(destination) + options
    return start + checksum(start + rest) + rest + payload


def _transport(source, destination, protocol, before, after, **header):
    """The checksum goes between `before` and `after`."""
    pseudo = packed(source) + packed(destination)
    pseudo += struct.pack("!HH", protocol, len(before) + 2 + len(after))
    summed = checksum((b"" if protocol == IPPROTO_ICMP else pseudo) + before + after)
    return ip(source, destination, protocol, before + summed + after, **header)


def udp(source, destination, data=b"data", port=9, source_port=4000, **header):
    start = struct.pack("!HHH", source_port, port, 8 + len(data))
    return _transport(source, destination, IPPROTO_UDP, start, data, **header)


def tcp(source, destination, data=b"", port=9, flags=SYN, **header):
    start = struct.pack("!HHIIBBH", 4000, port, 1, 0, 5 << 4, flags, 1000)
    return _transport(source, destination, IPPROTO_TCP, start, bytes(2) + data, **header)


def icmp(source, destination, kind, data=b"data", word=0, **header):
    """`word` is the four bytes after the checksum."""
    six = is_ipv6(source)
    protocol, rest = (IPPROTO_ICMP, IPPROTO_ICMPV6)[six], struct.pack("!I", word) + data
    return _transport(source, destination, protocol, bytes(kind[six]), rest, **header)


def _split(packet):
    """The protocol and the payload."""
    if packet[0] >> 4 == 6:
        return packet[6], packet[40:]
    return packet[9], packet[(packet[0] & 0xF) * 4 :]


def _with_payload(packet, protocol, payload):
    return packet[:4] + struct.pack("!HB", len(payload), protocol) + packet[7:40] + payload


def extended(packet, protocol, header):
    """Puts an extension header first in an IPv6 packet, and sets its Next Header."""
    return _with_payload(packet, protocol, packet[6:7] + header[1:] + packet[40:])


def fragments(packet, identification, at=16):
    """Two fragments, the first with `at` bytes of the payload."""
    protocol, payload = _split(packet)
    pieces = []
    for offset, more, data in ((0, 1, payload[:at]), (at, 0, payload[at:])):
        if packet[0] >> 4 == 6:
            header = struct.pack("!BBHI", protocol, 0, offset | more, identification)
            pieces.append(_with_payload(packet, IPPROTO_FRAGMENT, header + data))
        else:
            flags = more * MORE_FRAGMENTS | offset // 8
            start = struct.pack("!HHHH", 0x4500, 20 + len(data), identification, flags)
            start, addresses = start + packet[8:10], packet[12:20]
            pieces.append(start + checksum(start + addresses) + addresses + data)
    return pieces


def source_route(address):
    """IPv4's Loose Source Route option."""
    return bytes([1, 131, 7, 4]) + packed(address)


def tunnelled(source, sid, packet):
    return ipv6(source, sid, IPPROTO_IPV6 if packet[0] >> 4 == 6 else IPPROTO_IPIP, packet)


def mac_bytes(mac):
    return bytes.fromhex(mac.replace(":", ""))


def ethernet(source, destination, packet, tags=()):
    """`packet` is IP or ARP. Each tag is a type and a VLAN ID."""
    ethertype = {4: b"\x08\x00", 6: b"\x86\xdd", 0: ETHERTYPE_ARP}[packet[0] >> 4]
    tagging = b"".join(struct.pack("!HH", *tag) for tag in tags)
    return mac_bytes(destination) + mac_bytes(source) + tagging + ethertype + packet


def arp(mac, sender, target, target_mac=None):
    """A request, or with `target_mac` a reply."""
    header = struct.pack("!HHBBH", 1, 0x0800, 6, 4, 2 if target_mac else 1)
    to = mac_bytes(target_mac) if target_mac else bytes(6)
    return header + mac_bytes(mac) + packed(sender) + to + packed(target)
