"""Builds the packets that no socket sends."""

import struct
from ipaddress import ip_address
from socket import IPPROTO_UDP

DOT1Q, DOT1AD = 0x8100, 0x88A8


def packed(address):
    return ip_address(address).packed


def ipv6(source, destination, protocol, payload, hop_limit=64):
    header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, hop_limit)
    return header + packed(source) + packed(destination) + payload


def udp(source, destination, data=b"data"):
    """An IPv6 packet to the discard port, which is 9."""
    length = 8 + len(data)
    datagram = struct.pack("!HHH", 9, 9, length)
    summed = packed(source) + packed(destination) + struct.pack("!HH", length, IPPROTO_UDP)
    checksum = 0xFFFF - int.from_bytes(summed + datagram + data + bytes(length % 2), "big") % 0xFFFF
    return ipv6(source, destination, IPPROTO_UDP, datagram + struct.pack("!H", checksum) + data)


def options(protocol):
    """A Hop-by-Hop or Destination Options header that holds only padding."""
    return bytes([protocol, 0, 1, 4, 0, 0, 0, 0])


def srh(protocol, segments, left):
    """The segments are in travel order."""
    header = bytes([protocol, 2 * len(segments), 4, left, len(segments) - 1, 0, 0, 0])
    return header + b"".join(map(packed, reversed(segments)))


def frame(sender, receiver, packet, tags=()):
    """An IPv6 packet between two ports. Each tag is a type and a VLAN ID."""
    macs = bytes.fromhex((receiver.mac + sender.mac).replace(":", ""))
    return macs + b"".join(struct.pack("!HH", *tag) for tag in tags) + b"\x86\xdd" + packet
