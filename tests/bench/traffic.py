"""The frames of each row, as sent and as they must be after any number of hops.

They are written out from RFC 8754, RFC 8986 and RFC 9800, with no help from gsrv6's encoder.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network

FRAME_BYTES = 300

# Every SID is in the domain, which is also the block of NEXT-CSID.
DOMAIN = IPv6Network("2001:db8::/32")
BLOCK = IPv6Network("2001:db8:a:b::/64")
CSID_BITS = 32
SID_LENGTH = BLOCK.prefixlen + CSID_BITS
SOURCE = IPv6Address("2001:db8::100")
# Where the customers' packets come from, and go to.
CLIENT4, CLIENT6 = IPv4Address("10.0.1.0"), IPv6Address("fd01::100")
CLIENT_PORT, SERVER_PORT = 49152, 9
CUSTOMER4 = IPv4Network("198.18.0.0/16")
CUSTOMER6 = IPv6Network("fd00::/32")
ROUTE_LENGTH = 64

# Every link has the same pair, so a frame that a floor leaves untouched is still addressed rightly.
SENDER_MAC = "02:00:00:00:00:01"
RECEIVER_MAC = "02:00:00:00:00:02"

# The version, no traffic class, and the first flow's label.
FIRST_WORD = 6 << 28 | 1
HOP_LIMIT = 64
ETHERNET_BYTES, IPV4_BYTES, IPV6_BYTES, UDP_BYTES = 14, 20, 40, 8
PACKET_BYTES = FRAME_BYTES - ETHERNET_BYTES
DESTINATION_AT = ETHERNET_BYTES + 24
IPV4, UDP, IPV6, ROUTING_HEADER, NO_NEXT_HEADER = 4, 17, 41, 43, 59
SRH_TYPE = 4
ENTRY_BYTES = 16
SLOTS = 4
NEXT_SLOTS = 6
# Of the SID that follows another of the same node.
SECOND_FUNCTION = 2

# The ten nodes whose SIDs a packet lists.
PATH = range(1, 11)

# The frame after so many hops.
Traffic = Callable[[int], bytes]

# Bits of a frame that cannot be foretold: the offset of a 32-bit word, and those bits in it.
Unknown = tuple[int, int]
FLOW_LABEL: Unknown = ETHERNET_BYTES, 0xFFFFF
# The bit of the flow label that tells two senders' flows apart.
LANE: Unknown = ETHERNET_BYTES, 0x80000


def mask(frame: bytes, *unknown: Unknown) -> bytes:
    known = bytearray(b"\xff" * len(frame))
    for offset, bits in unknown:
        (word,) = struct.unpack_from("!I", known, offset)
        struct.pack_into("!I", known, offset, word & ~bits)
    return bytes(known)


def neighbor_mac(number: int) -> str:
    """Neighbours count from 1. A spacer turns any of them into RECEIVER_MAC."""
    return f"02:00:{number >> 8:02x}:{number & 0xFF:02x}:00:02"


def any_neighbor(count: int) -> Unknown:
    return 0, (1 << count.bit_length()) - 1


def csid(node: int, function: int = 1) -> int:
    return node << 20 | function


def sid(node: int, function: int = 1) -> IPv6Address:
    """Nodes count from 1. The traffic visits function 1 of each."""
    return BLOCK.network_address + (csid(node, function) << (128 - SID_LENGTH))


def _next_csid(node: int, function: int = 1) -> bytes:
    return (node << 10 | function).to_bytes(2, "big")


def _container(csids: bytes) -> IPv6Address:
    return IPv6Address((DOMAIN.network_address.packed[:4] + csids).ljust(ENTRY_BYTES, b"\0"))


def next_sid(node: int, function: int = 1) -> IPv6Address:
    return _container(_next_csid(node, function))


def customer_prefix(number: int) -> IPv6Address:
    return CUSTOMER6.network_address + (number << (128 - ROUTE_LENGTH))


@dataclass(frozen=True)
class Headers:
    """An IPv6 destination, and the entries of an SRH in travel order, if there is one."""

    destination: IPv6Address
    entries: tuple[bytes, ...] = ()
    segments_left: int = 0

    def around(self, payload: bytes, protocol: int, hops: int) -> bytes:
        if count := len(self.entries):
            fields = protocol, 2 * count, SRH_TYPE, self.segments_left, count - 1
            fixed = struct.pack("!5B3x", *fields)
            payload, protocol = fixed + b"".join(reversed(self.entries)) + payload, ROUTING_HEADER
        fixed = struct.pack("!IHBB", FIRST_WORD, len(payload), protocol, HOP_LIMIT - hops)
        return fixed + SOURCE.packed + self.destination.packed + payload

    def room(self, packet_bytes: int = PACKET_BYTES) -> int:
        return packet_bytes - len(self.around(b"", NO_NEXT_HEADER, 0))

    def filled(self, hops: int, packet_bytes: int = PACKET_BYTES) -> bytes:
        return self.around(_payload(self.room(packet_bytes)), NO_NEXT_HEADER, hops)


# The headers after so many hops.
Encoding = Callable[[int], Headers]


def replace_csid(hops: int) -> Headers:
    """RFC 9800, 4.2: each hop takes the next slot down, and a new entry after slot 0."""
    packed = [csid(node).to_bytes(CSID_BITS // 8, "big") for node in PATH[1:]]
    entries = tuple(
        b"".join(reversed(packed[first : first + SLOTS])).rjust(ENTRY_BYTES, b"\0")
        for first in range(0, len(packed), SLOTS)
    )
    index = -hops % SLOTS
    entries_begun = (hops + index) // SLOTS
    return Headers(sid(PATH[hops]) + index, entries, len(entries) - entries_begun)


def _shifted(csids: Sequence[bytes], done: int) -> Headers:
    """RFC 9800, 4.1: each SID shifts the container, and the last in it fetches the next one."""

    def container(first: int) -> IPv6Address:
        return _container(b"".join(csids[first : first - first % NEXT_SLOTS + NEXT_SLOTS]))

    entries = tuple(container(n).packed for n in range(NEXT_SLOTS, len(csids), NEXT_SLOTS))
    return Headers(container(done), entries, len(entries) - done // NEXT_SLOTS)


def next_csid(hops: int) -> Headers:
    return _shifted([_next_csid(node) for node in PATH], hops)


def _with_second_sids(nodes: Sequence[int]) -> list[bytes]:
    return [_next_csid(node, function) for node in nodes for function in (1, SECOND_FUNCTION)]


def two_sids_a_node(hops: int) -> Headers:
    return _shifted(_with_second_sids(PATH), 2 * hops)


def full_srh(hops: int) -> Headers:
    """Lists the first SID too: the kernel's End refuses a reduced header."""
    return Headers(sid(PATH[hops]), tuple(sid(node).packed for node in PATH), len(PATH) - 1 - hops)


def reduced_srh(hops: int) -> Headers:
    full = full_srh(hops)
    return Headers(full.destination, full.entries[1:], full.segments_left)


def no_srh(_hops: int) -> Headers:
    return Headers(sid(PATH[-1]))


def _payload(length: int) -> bytes:
    """Ends in 0, which is the sink's first lane."""
    return bytes(offset % 256 for offset in reversed(range(length)))


def _frame(packet: bytes) -> bytes:
    ethertype = "0800" if packet[0] >> 4 == 4 else "86dd"
    return bytes.fromhex(f"{RECEIVER_MAC}{SENDER_MAC}{ethertype}".replace(":", "")) + packet


def _checksum(data: bytes) -> bytes:
    return (-int.from_bytes(data, "big") % 0xFFFF or 0xFFFF).to_bytes(2, "big")


def _udp(addresses: bytes, length: int) -> bytes:
    header = struct.pack("!3H", CLIENT_PORT, SERVER_PORT, length)
    payload = _payload(length - UDP_BYTES)
    pseudo_header = addresses + struct.pack("!HH", UDP, length)
    return header + _checksum(pseudo_header + header + payload) + payload


def customer4(hops: int, length: int = PACKET_BYTES) -> bytes:
    fixed = struct.pack("!BxHxxHBB", 0x45, length, 0x4000, HOP_LIMIT - hops, UDP)
    addresses = CLIENT4.packed + CUSTOMER4[1].packed
    return fixed + _checksum(fixed + addresses) + addresses + _udp(addresses, length - IPV4_BYTES)


def customer6(hops: int, length: int = PACKET_BYTES) -> bytes:
    fixed = struct.pack("!IHBB", 6 << 28, length - IPV6_BYTES, UDP, HOP_LIMIT - hops)
    addresses = CLIENT6.packed + CUSTOMER6[1].packed
    return fixed + addresses + _udp(addresses, length - IPV6_BYTES)


# A customer's packet, from its hops so far and its length.
Customer = Callable[[int, int], bytes]


def _tunnel(headers: Headers, packet: bytes, hops: int) -> bytes:
    return _frame(headers.around(packet, IPV4 if packet[0] >> 4 == 4 else IPV6, hops))


def transit(encoding: Encoding, sids_a_hop: int = 1) -> Traffic:
    """Each SID lowers the hop limit."""
    return lambda hops: _frame(encoding(hops).filled(hops * sids_a_hop))


def untouched(traffic: Traffic) -> Traffic:
    return lambda _: traffic(0)


def to_first_neighbor(traffic: Traffic) -> Traffic:
    """The hops send to numbered neighbours."""
    mac = bytes.fromhex(neighbor_mac(1).replace(":", ""))
    return lambda hops: mac + traffic(hops)[len(mac) :] if hops else traffic(0)


def steered(customer: Customer, encoding: Encoding) -> Traffic:
    """The first hop is a headend."""

    def frame(hops: int) -> bytes:
        if not hops:
            return _frame(customer(0, PACKET_BYTES))
        return _tunnel(encoding(hops - 1), customer(1, PACKET_BYTES), hops - 1)

    return frame


def _out_of_tunnel(headers: Headers, customer: Customer) -> Traffic:
    room = headers.room()
    frames = _tunnel(headers, customer(0, room), 0), _frame(customer(1, room))
    return lambda hops: frames[hops]


def decapsulated(customer: Customer, node: int) -> Traffic:
    """The one hop is the end of a tunnel whose compressed list is used up."""
    return _out_of_tunnel(Headers(sid(node), replace_csid(0).entries), customer)


def decapsulated_by_second_sid(customer: Customer, node: int) -> Traffic:
    """The one hop has both SIDs of a container, so there is no SRH."""
    return _out_of_tunnel(_shifted(_with_second_sids([node]), 0), customer)


def in_lane(frame: bytes, lane: int) -> bytes:
    """Makes an IPv6 frame the first of other flows, which the sink counts apart."""
    if not lane:
        return frame
    changed = bytearray(frame)
    struct.pack_into("!I", changed, ETHERNET_BYTES, FIRST_WORD | LANE[1])
    changed[-1] = lane
    return bytes(changed)
