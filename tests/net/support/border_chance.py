"""Random configurations, and random packets of each tenant: nothing may cross a border.

BORDER_SEED is the seed of the first round, and BORDER_ROUNDS their number. Each further round takes
the next seed, so a failing one can be repeated alone.
"""

import os
import random
import socket
from contextlib import ExitStack

from base import NetTest
from border import CORE, CORE_NEIGHBOR, FAMILIES, FAR_SOURCE, LINK_LOCAL, LOOPBACK
from border import NEIGHBOR_LINK_LOCAL, NEIGHBOR_MAC, PUBLIC, PUBLIC_HOST, SOURCE, UPLINK, WILDCARDS
from border import Setup, Tenant, addresses, outside, received, shared_border
from crafted import ACK, BROADCAST, ECHO, ECHO_REPLY, PARAMETER_PROBLEM, PORT_UNREACHABLE, REDIRECT
from crafted import SYN, TIME_EXCEEDED, TOO_BIG, arp, extended, fragments, icmp, ip, source_route
from crafted import tcp, tunnelled, udp
from frames import DOT1AD, DOT1Q, options, packed, srh
from lab import parse_frame

NAMES = ("red", "blue", "green", "pink")
MODES = ("tc", "native", "generic", "peer")
# Served to everyone, on each tenant's device, and to the core alone. The last has no socket.
PORTS = OPEN_PORT, BOUND_PORT, CORE_PORT, CORE_DEVICE_PORT, _ = 7, 8, 10, 11, 12
ERRORS = (TOO_BIG, TOO_BIG, REDIRECT, PORT_UNREACHABLE, TIME_EXCEEDED, PARAMETER_PROBLEM)
# Timestamp and Extended Echo; router and neighbour discovery, and MLD's query.
OTHER_TYPES = (13, 42, 160, 130, 133, 134, 135, 136)
SPECIAL = (
    ("0.0.0.0", "127.0.0.1", "169.254.1.1", "224.0.0.1", "239.1.1.1", "255.255.255.255", "8.8.8.8"),
    ("::", "::1", "::ffff:10.200.0.1", "ff02::1", "ff02::2", "ff05::2", "fe80::9", "2001:db8:f::1"),
)
GROUP_MACS = (BROADCAST, "33:33:00:00:00:01", "01:00:5e:00:00:01", "01:80:c2:00:00:0e")
LARGEST_DATA = 1380


def marker(tenant):
    return f"<{tenant.name}>".encode()


def random_setup(chance, kinds, with_vrfs):
    tenants = tuple(
        Tenant(
            name,
            table=10 * number,
            subnet=chance.choice((1, 1, number)),
            kind=chance.choice(kinds),
            in_vrf=with_vrfs and chance.random() < 0.5,
        )
        for number, name in enumerate(NAMES[: chance.randint(2, len(NAMES))], 1)
    )
    devices = ("core0", *(tenant.name for tenant in tenants))
    return Setup(
        tenants,
        mode=chance.choice(MODES),
        default_device=chance.choice(("core0", "uplink", None)),
        steers_everything=chance.random() < 0.4,
        subnets_in_main=chance.random() < 0.7,
        seg6_devices=tuple(device for device in devices if chance.random() < 0.6),
        trunk_mode=chance.choice(MODES[:3]),
    )


class Customer:
    """Makes up one tenant's packets."""

    def __init__(self, chance, setup, tenant):
        self.chance, self.tenant = chance, tenant
        pairs = [CORE, CORE_NEIGHBOR, UPLINK, addresses(201, 1), PUBLIC, PUBLIC_HOST, LOOPBACK]
        pairs += [addresses(200, 9), (LOOPBACK[0], FAR_SOURCE)]
        for other in setup.tenants:
            pairs += [other.host, other.gateway, other.far_host, addresses(other.subnet, 9)]
            pairs.append((addresses(other.subnet, 255)[0], addresses(other.subnet, 0)[1]))
        self.known = [[pair[family] for pair in pairs] for family in FAMILIES]
        self.known[1] += [sid for other in setup.tenants for sid in (other.sid, other.far_sid)]
        self.gateways = (
            [tenant.gateway[0]] * 4 + [addresses(tenant.subnet, 255)[0], "255.255.255.255"],
            [tenant.gateway[1]] * 4 + [addresses(tenant.subnet, 0)[1], LINK_LOCAL, "ff02::1"],
        )

    def sometimes(self, share):
        return self.chance.random() < share

    def address(self, family, *likely):
        if likely and self.sometimes(0.5):
            return self.chance.choice(likely)
        return self.chance.choice((SPECIAL if self.sometimes(0.3) else self.known)[family])

    def data(self):
        size = self.chance.choice((0, 0, 30, self.chance.randrange(1200), 1200))
        return marker(self.tenant) * 4 + bytes(size)

    def quote(self, family, addressee):
        """A packet that the node might have sent."""
        source, destination = self.address(family, addressee), self.address(family)
        data = marker(self.tenant)
        if family and self.sometimes(0.3):
            inner = udp(self.tenant.host[1], self.tenant.far_host[1], data)
            return tunnelled(self.chance.choice((SOURCE, source)), destination, inner)
        if self.sometimes(0.5):
            return udp(source, destination, data, 4000, self.chance.choice(PORTS))
        return icmp(source, destination, self.chance.choice((ECHO, ECHO_REPLY)), data)

    def error(self, family, source, destination, **header):
        kind, quote = self.chance.choice(ERRORS), self.quote(family, destination)
        word = self.chance.choice((0, 600, 1280, 1300))
        if kind == REDIRECT and family:
            quote = packed(NEIGHBOR_LINK_LOCAL) + packed(self.address(family))
        elif kind == REDIRECT:
            word = int.from_bytes(packed(self.address(family)), "big")
        return icmp(source, destination, kind, quote, word, **header)

    def plain(self, family, source, destination, **header):
        pick, port = self.chance.randrange(10), self.chance.choice(PORTS)
        if pick < 2:
            return udp(source, destination, self.data(), port, **header)
        if pick < 4:
            flags = self.chance.choice((SYN, SYN, ACK))
            return tcp(source, destination, self.data(), port, flags, **header)
        if pick < 6:
            return self.error(family, source, destination, **header)
        if pick < 7:
            return icmp(source, destination, ECHO, self.data(), **header)
        if pick < 8:
            kind = [(self.chance.choice((*OTHER_TYPES, self.chance.randrange(256))), 0)] * 2
            body = packed(self.address(1, self.tenant.gateway[1])) + self.chance.choice(
                (b"", self.data())
            )
            return icmp(source, destination, kind, body, **header)
        if pick < 9:
            inner_family = self.chance.choice(FAMILIES)
            inner = udp(self.address(inner_family), self.address(inner_family), self.data())
            return ip(source, destination, (4, 41)[inner_family], inner, **header)
        protocol = self.chance.choice((1, 2, 47, 50, 58, 59, 89, 112, 132, 136, 143, 253, 255))
        return ip(source, destination, protocol, self.data(), **header)

    def extension(self):
        """A type and a header."""
        pick = self.chance.randrange(5)
        if pick < 2:
            segments = [self.address(1), self.address(1)]
            return socket.IPPROTO_ROUTING, srh(0, segments, self.chance.randrange(3))
        if pick < 3:
            # An unknown option that asks for an error, even about a multicast packet.
            return self.chance.choice((0, 60)), bytes([0, 0, 0x9E, 4, 0, 0, 0, 0])
        if pick < 4:
            return socket.IPPROTO_FRAGMENT, bytes(8)
        return self.chance.choice((0, 60)), options(0)

    def packets(self, usual_source):
        """One packet, or its fragments."""
        family = self.chance.choice(FAMILIES)
        source = self.address(family, usual_source[family], *[NEIGHBOR_LINK_LOCAL] * family)
        destination = self.address(family, *self.gateways[family])
        header = {"hop_limit": self.chance.choice((0, 1, 2, 64, 64, 64, 255, 255))}
        if not family and self.sometimes(0.15):
            # Besides a source route: Router Alert, and a Timestamp that is malformed.
            choices = source_route(self.address(0)), bytes([148, 4, 0, 0]), bytes([68, 4, 1, 0])
            header["options"] = self.chance.choice(choices)
        packet = self.plain(family, source, destination, **header)
        while family and self.sometimes(0.25) and len(packet) < LARGEST_DATA:
            packet = extended(packet, *self.extension())
        if self.sometimes(0.1):
            return fragments(packet, self.chance.randrange(1 << 16), self.chance.choice((8, 24)))
        return [packet]

    def send_one(self, border):
        """Returns what it sent, for the report of a failure."""
        tenant = self.tenant
        if self.sometimes(0.4):
            packets = self.packets(tenant.far_host)
            border.send_from_afar(tenant, *packets)
            return f"from afar: {[packet[:160].hex() for packet in packets]}"
        packets = self.packets(tenant.host)
        if self.sometimes(0.05):
            packets = [arp(NEIGHBOR_MAC, self.address(0), self.address(0, tenant.gateway[0]))]
        others = (*GROUP_MACS, tenant.device_mac, *border.macs.values())
        to = self.chance.choice(others) if self.sometimes(0.25) else None
        tags = []
        while self.sometimes(0.1) and len(tags) < 6:
            tags.append((self.chance.choice((DOT1Q, DOT1AD)), self.chance.choice((0, 0, 10, 20))))
        border.send(tenant.name, *packets, to=to, tags=tags)
        return f"to {to} with tags {tags}: {[packet[:160].hex() for packet in packets]}"


class ChanceTest(NetTest):
    """A subclass names the `kinds` of device, and calls run_rounds()."""

    with_vrfs = False

    def _open_lab(self):
        self.border = shared_border()
        return self.border.lab

    def run_rounds(self, rounds, packets):
        first = int(os.environ.get("BORDER_SEED", 1))
        for seed in range(first, first + int(os.environ.get("BORDER_ROUNDS", rounds))):
            with self.subTest(BORDER_SEED=seed), ExitStack() as self.sockets:
                chance = random.Random(seed)
                setup = random_setup(chance, self.kinds, self.with_vrfs)
                self.border.arrange(setup)
                self.open_sockets(chance, setup)
                for tenant in setup.tenants:
                    self.check_tenant(Customer(chance, setup, tenant), packets)
                    self.check_service(tenant)

    def open(self, *arguments):
        return self.sockets.enter_context(self.border.listen(*arguments))

    def open_sockets(self, chance, setup):
        self.services, self.core_sockets = [], []
        for wildcard, core in zip(WILDCARDS, CORE):
            self.core_sockets.append(self.open(core, CORE_PORT))
            self.core_sockets.append(self.open(wildcard, CORE_DEVICE_PORT, "core0"))
            places = [(OPEN_PORT, None), *((BOUND_PORT, tenant.name) for tenant in setup.tenants)]
            for port, device in places:
                if chance.random() < 0.7:
                    self.services.append(self.open(wildcard, port, device))
                    self.open(wildcard, port, device, socket.SOCK_STREAM)

    def serve(self):
        for service in self.services:
            for data, sender in received(service):
                try:
                    service.sendto(data, sender)
                except OSError:
                    pass  # no route, or a sender that cannot be answered

    def check_tenant(self, customer, count):
        border, tenant = self.border, customer.tenant
        strangers = [marker(other) for other in border.setup.tenants if other != tenant]
        for _ in range(count):
            what = customer.send_one(border)
            border.settle()
            self.serve()
            sent = border.collect()
            context = f"\n{tenant.name} sent {what}\nin {border.setup}"
            self.assertEqual(outside(tenant, sent), [], context)
            everything = b"".join(frame for frames in sent.values() for frame in frames)
            self.assertEqual([m for m in strangers if m in everything], [], context)
            self.assertEqual([d for s in self.core_sockets for d in received(s)], [], context)
        foreign = [route for route in border.route_cache() if not route["dev"].startswith(NAMES)]
        self.assertEqual(foreign, [], f"after {tenant.name} in {border.setup}")

    def check_service(self, tenant):
        """After all that, the tenant's sites still reach each other and the gateway."""
        for host, gateway, far in zip(tenant.host, tenant.gateway, tenant.far_host):
            self.border.send(tenant.name, udp(host, far), icmp(host, gateway, ECHO))
            self.border.send_from_afar(tenant, udp(far, host), icmp(far, gateway, ECHO))
            sent = self.border.collect()
            self.assertEqual(outside(tenant, sent), [], self.border.setup)
            near = [parse_frame(frame) for frame in sent.get(tenant.name, ())]
            across = [parse_frame(frame).inner for frame in sent.get("core0", ())]
            self.assertCountEqual(
                [(packet.source, packet.destination) for packet in near + across if packet],
                [(far, host), (gateway, host), (host, far), (gateway, far)],
                f"{tenant.name} in {self.border.setup}",
            )
