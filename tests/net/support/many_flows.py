"""Builds the frames of many flows, for each kind of work that ends in a route lookup."""

import random
import struct
from dataclasses import dataclass
from functools import cache
from ipaddress import ip_address, ip_network
from socket import IPPROTO_IPIP, IPPROTO_IPV6, IPPROTO_ROUTING, IPPROTO_UDP
from typing import NamedTuple

FLOWS, SOURCES = 10_000, 256
MAIN, TENANT = 254, 10
PORT = 9
INGRESS_MACS = ("02:00:00:00:ee:00", "02:00:00:00:ee:01")
MARK = b"flow"
FIRST_SOURCE = {4: "10.128.0.1", 6: "2001:db8:a::1"}
FIRST_TUNNEL_SOURCE = "2001:db8:b::1"


class Flow(NamedTuple):
    """The fields of a packet. `source` is a number or an address; `host` numbers destinations."""

    source: int | str
    sport: int
    label: int
    host: int = 0
    dport: int = PORT
    protocol: int = IPPROTO_UDP
    dsfield: int = 0
    ingress: int = 0


def flows(count=FLOWS, sources=SOURCES, hosts=1):
    """Each has a port and a label of its own. They are the same in every run."""
    chance = random.Random(count)
    ports = chance.sample(range(1024, 16_384), count)
    labels = chance.sample(range(1, 1 << 20), count)
    return [Flow(n % sources, ports[n], labels[n], n % hosts) for n in range(count)]


@cache
def packed(first, offset=0):
    return (ip_address(first) + offset).packed


def source_of(flow, family):
    if isinstance(flow.source, str):
        return packed(flow.source)
    return packed(FIRST_SOURCE[family], flow.source)


def checksum(data):
    return struct.pack("!H", 0xFFFF - int.from_bytes(data, "big") % 0xFFFF)


def ipv6(source, destination, protocol, payload, label, dsfield=0):
    first_word = 6 << 28 | dsfield << 20 | label
    header = struct.pack("!IHBB", first_word, len(payload), protocol, 64)
    return header + source + destination + payload


def customer_packet(flow, destination, data):
    """IPv4 or IPv6, as the destination is. Any protocol gets UDP's header, for its ports."""
    source = source_of(flow, 4 if len(destination) == 4 else 6)
    length = 8 + len(data)
    header = struct.pack("!HHH", flow.sport, flow.dport, length)
    summed = source + destination + struct.pack("!HH", flow.protocol, length) + header + data
    datagram = header + checksum(summed) + data
    if len(destination) == 16:
        return ipv6(source, destination, flow.protocol, datagram, flow.label, flow.dsfield)
    start = struct.pack("!BBHIBB", 0x45, flow.dsfield, 20 + length, 0, 64, flow.protocol)
    return start + checksum(start + source + destination) + source + destination + datagram


@dataclass(frozen=True, repr=False)
class Kind:
    """`prefix`, in the kernel's `table`, holds the destinations that the router looks up."""

    name: str
    prefix: str
    table: int = MAIN
    sid: str = ""

    def __repr__(self):
        return self.name

    @property
    def family(self):
        return ip_network(self.prefix).version

    def destination(self, host=0):
        return ip_network(self.prefix)[host + 1]


class Transit(Kind):
    """End with COC. The next CSID is 2:N, the last of its container."""

    def destination(self, host=0):
        return ip_network(self.prefix)[host + 1 << 32]

    def configuration(self):
        return f"sid add {self.sid} action End flavors coc lblen 64"

    def packet(self, flow, data):
        container = struct.pack("!HH12x", 2, flow.host + 1)
        header = bytes([IPPROTO_IPV6, 4, 4, 1, 1, 0, 0, 0]) + packed("fc00:f::1") + container
        payload = header + customer_packet(flow, packed("2001:db8:f::1"), data)
        addresses = source_of(flow, 6), packed(self.sid, 1)
        return ipv6(*addresses, IPPROTO_ROUTING, payload, flow.label, flow.dsfield)


@dataclass(frozen=True, repr=False)
class Headend(Kind):
    """Packets for the `steered` prefix get an outer header, whose destination is looked up."""

    steered: str = ""

    def target(self, host=0):
        return ip_network(self.steered)[host + 1]

    def configuration(self):
        return (
            f"policy add {self.name} segs {self.destination()},fc00:f::1\n"
            f"route add {self.steered} policy {self.name}"
        )

    def packet(self, flow, data):
        return customer_packet(flow, packed(self.steered.partition("/")[0], flow.host + 1), data)


class Decapsulation(Kind):
    def configuration(self):
        table = "" if self.table == MAIN else f"table {self.table}"
        return f"sid add {self.sid} action End.DT{self.family} {table}"

    def packet(self, flow, data):
        destination = packed(self.prefix.partition("/")[0], flow.host + 1)
        protocol = IPPROTO_IPIP if len(destination) == 4 else IPPROTO_IPV6
        addresses = packed(FIRST_TUNNEL_SOURCE, flow.label % SOURCES), packed(self.sid)
        return ipv6(*addresses, protocol, customer_packet(flow, destination, data), flow.label)


TRANSIT = Transit("transit", "fc00:0:0:0:2::/80", sid="fc00:0:0:0:1:1::")
HEADEND4 = Headend("headend4", "fc00:4::/64", steered="10.4.0.0/16")
HEADEND6 = Headend("headend6", "fc00:6::/64", steered="2001:db8:6::/64")
DT4 = Decapsulation("dt4", "10.40.0.0/16", sid="fc00:d::4")
DT6 = Decapsulation("dt6", "2001:db8:60::/64", sid="fc00:d::6")
# The tenant uses the same addresses as the main table.
TENANT4 = Decapsulation("tenant4", DT4.prefix, TENANT, "fc00:d::104")
TENANT6 = Decapsulation("tenant6", DT6.prefix, TENANT, "fc00:d::106")
HEADENDS, TENANTS = (HEADEND4, HEADEND6), (TENANT4, TENANT6)
KINDS = (TRANSIT, *HEADENDS, DT4, DT6, *TENANTS)


class Traffic:
    """One frame for each flow of each kind, the kinds taking turns. Each ends with its number."""

    def __init__(self, flow_list, kinds=KINDS):
        self.flows, self.kinds = flow_list, kinds
        links = [bytes.fromhex(mac.replace(":", "") + "02000000eeff") for mac in INGRESS_MACS]
        self.frames = []
        for flow in flow_list:
            for kind in kinds:
                packet = kind.packet(flow, MARK + len(self.frames).to_bytes(4, "big"))
                ethertype = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
                self.frames.append(links[flow.ingress] + ethertype + packet)

    def by_kind(self, values):
        """Turns a list with a value for each frame into a list for each kind, by flow."""
        return {kind: values[n :: len(self.kinds)] for n, kind in enumerate(self.kinds)}


@cache
def traffic(count=FLOWS, sources=SOURCES, hosts=1, kinds=KINDS):
    return Traffic(flows(count, sources, hosts), kinds)


def number_of(frame):
    return int.from_bytes(frame[-4:], "big")
