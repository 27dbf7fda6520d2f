"""One PE, with every link ending in packet sockets, for the tests of tenants' borders.

    red    \\        / core0      to the far PE, and through it to each tenant's far site
    blue    -  pe  -  uplink     not loaded
    ...    /        \\ public     an edge device with no table

Nothing answers at the far ends, and the PE knows every real neighbour for good. So each frame that
it sends is the result of what a test has just sent. Every pair holds IPv4, then IPv6.
"""

import functools
import itertools
import os
import socket
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from ipaddress import ip_network

from base import NetTest
from crafted import ethernet, tunnelled, udp
from lab import Capture, Lab, Port, parse_frame, wait_until
from lab.packet import parse_ip
from lab.traffic import family_of

FAMILIES = (0, 1)
EVERYWHERE, WILDCARDS = ("0.0.0.0/0", "::/0"), ("0.0.0.0", "::")
SOURCE, FAR_SOURCE = "fc00:0:1::1", "fc00:0:2::1"
LOOPBACK = ("10.255.0.1", SOURCE)
LINK_LOCAL, NEIGHBOR_LINK_LOCAL = "fe80::2", "fe80::1"
NEIGHBOR_MAC = "02:00:00:00:00:01"
CORE_MTU = 1700
TRUNK_TABLE = 99
SENTINEL = b"the sentinel"
# The devices of one arrangement, which go together.
GROUP = 7
# Several fit into any queue on the way.
BURST = 100
MLD_REPORTS = (b"\x83", b"\x84", b"\x8f")


def subnets(number):
    return f"10.{number}.0.0/24", f"2001:db8:{number}::/64"


def addresses(number, host):
    return tuple(str(ip_network(subnet)[host]) for subnet in subnets(number))


# The PE has address 2 of each subnet, and its neighbour address 1.
PROVIDER_SUBNETS = {"core0": 200, "uplink": 201, "public": 202}
CORE, CORE_NEIGHBOR = addresses(200, 2), addresses(200, 1)
UPLINK, PUBLIC, PUBLIC_HOST = addresses(201, 2), addresses(202, 2), addresses(202, 1)


@dataclass(frozen=True)
class Tenant:
    """Tenants of one `subnet` have the same addresses, at both sites.

    `kind` is that of the tenant's device: veth, vlan, macvlan, bond or bridge. With vrrp it is a
    veth with addresses of its own, and the gateway's are on a macvlan above it that is not loaded.
    """

    name: str
    table: int
    subnet: int
    kind: str = "veth"
    in_vrf: bool = False

    host = property(lambda self: addresses(self.subnet, 1))
    gateway = property(lambda self: addresses(self.subnet, 2))
    far_host = property(lambda self: addresses(100 + self.subnet, 1))
    sid = property(lambda self: f"fc00:1:1:{self.table}::")
    far_sid = property(lambda self: f"fc00:1:2:{self.table}::")
    mac = property(lambda self: f"02:00:00:00:01:{self.table:02x}")
    # Those of the loaded device, which differ from the gateway's with vrrp.
    device_addresses = property(lambda self: addresses(self.subnet, 2 + (self.kind == "vrrp")))
    device_mac = property(lambda self: "06" + self.mac[2:] if self.kind == "vrrp" else self.mac)


@dataclass(frozen=True)
class Setup:
    tenants: tuple
    mode: str = "tc"
    # The device of the main table's default route.
    default_device: str | None = "core0"
    # Whether the tenants' routes are default routes, and the main table steers too.
    steers_everything: bool = False
    # Whether the main table has the tenants' subnets. Of equal ones, it leads to the first.
    subnets_in_main: bool = True
    seg6_devices: tuple = ("core0",)
    trunk_mode: str = "native"


def is_report(frame):
    """MLD and IGMP, which the kernel sends when it likes."""
    packet = parse_frame(frame)
    return packet and (
        packet.protocol == socket.IPPROTO_IGMP
        or (packet.protocol == socket.IPPROTO_ICMPV6 and packet.payload[:1] in MLD_REPORTS)
        and packet.hop_limit == 1
    )


@contextmanager
def on_one_cpu():
    """Packets then pass each of the kernel's queues in order."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


class Border:
    def __init__(self):
        self.lab = Lab()
        self.pe, self.wire = self.lab.router("pe"), self.lab.host("wire")
        self.wire.sysctl({"net.ipv6.conf.default.disable_ipv6": 1})
        self.pe.sysctl(
            {
                "net.ipv4.icmp_ratemask": 0,
                "net.ipv6.icmp.ratemask": "\n",
                "net.ipv4.icmp_echo_ignore_broadcasts": 0,
                "net.ipv4.conf.all.accept_source_route": 1,
                "net.ipv4.conf.default.accept_source_route": 1,
                "net.ipv6.conf.all.seg6_enabled": 1,
                # The kernel then never repeats a SYN-ACK.
                "net.ipv4.tcp_syncookies": 2,
            }
        )
        self.pe.ip(*(f"address add {address} dev lo" for address in LOOPBACK))
        self.setup, self.configuration = None, ""
        self.captures, self.senders, self.macs = {}, {}, {}
        self._sockets, self._indexes = ExitStack(), itertools.count(1000, 100)

    def arrange(self, setup):
        """Makes all devices anew, and keeps the data plane, which is slow to load."""
        self._clear()
        self.setup = setup
        self._pe, self._wire, self._cables = [], [], []
        self.macs = {name: f"02:00:00:00:02:{n:02x}" for name, n in PROVIDER_SUBNETS.items()}
        self.macs |= {tenant.name: tenant.mac for tenant in setup.tenants}
        for name, number in PROVIDER_SUBNETS.items():
            self._add_cable(name, name, self.macs[name], CORE_MTU)
            self._add_addresses(name, number)
        self._pe.append(f"route add fc00::/16 via {CORE_NEIGHBOR[1]}")
        if setup.default_device:
            gateways = addresses(PROVIDER_SUBNETS[setup.default_device], 1)
            self._pe += [f"route add default via {gateway}" for gateway in gateways]
        for tenant in setup.tenants:
            self._add_tenant(tenant)
        self.pe.ip(*self._pe)
        self.wire.ip(*self._wire)
        self._adjust_devices()
        self.configuration = "\n".join(self._lines()) + "\n"
        self.pe.apply(self.configuration)
        for name in self.macs:
            self.watch(name)
        wait_until(self._is_up, "the links to come up")
        self.collect()

    def _clear(self):
        self._sockets.close()
        self.captures, self.senders = {}, {}
        if self.setup:
            loaded = [device["dev"] for device in self.pe.ctl_json("status")["interfaces"]]
            self.pe.ctl(f"unload {' '.join(loaded)}")
            self.pe.ip(f"link del group {GROUP}")

    def _add_device(self, name, words):
        self._pe.append(f"link add name {name} group {GROUP} up {words}")

    def _add_cable(self, name, far_name, mac, mtu=1500):
        # As in Lab, indexes that differ at the two ends make the carrier known at once.
        near, far = (next(self._indexes) for _ in range(2))
        peer = f"name {far_name} index {far} address {NEIGHBOR_MAC} mtu {mtu}"
        self._add_device(
            name,
            f"index {near} address {mac} mtu {mtu} type veth peer {peer} netns {self.wire.netns}",
        )
        self._wire.append(f"link set dev {far_name} gro_max_size 1 up")
        self._cables.append((name, far_name))

    def _add_addresses(self, name, number, flags="", host=2):
        for own, neighbor, length in zip(addresses(number, host), addresses(number, 1), (24, 64)):
            self._pe += [
                f"address add {own}/{length} dev {name} {flags}",
                f"neighbour add {neighbor} lladdr {NEIGHBOR_MAC} dev {name}",
            ]
        self._pe += [
            f"address add {LINK_LOCAL}/64 dev {name}",
            f"neighbour add {NEIGHBOR_LINK_LOCAL} lladdr {NEIGHBOR_MAC} dev {name}",
        ]

    def _add_tenant_device(self, tenant):
        name, lower, mac = tenant.name, f"{tenant.name}-low", tenant.mac
        if tenant.kind == "veth":
            self._add_cable(name, name, mac)
        elif tenant.kind == "vrrp":
            self._add_cable(name, name, tenant.device_mac)
            self._add_device(f"{name}-vrrp", f"link {name} address {mac} type macvlan mode bridge")
        elif tenant.kind == "vlan":
            if ("trunk", "trunk") not in self._cables:
                self._add_cable("trunk", "trunk", "02:00:00:00:03:00")
            self._add_device(name, f"link trunk address {mac} type vlan id {tenant.table}")
            self._wire.append(f"link add name {name} link trunk up type vlan id {tenant.table}")
        else:
            self._add_cable(lower, name, f"02:00:00:00:03:{tenant.table:02x}")
            if tenant.kind == "macvlan":
                self._add_device(name, f"link {lower} address {mac} type macvlan mode bridge")
            else:
                words = "bridge mcast_snooping 0" if tenant.kind == "bridge" else "bond"
                self._add_device(name, f"address {mac} type {words}")
                steps = "down", f"master {name}", "up"
                self._pe += [f"link set {lower} {step}" for step in steps]

    def _add_tenant(self, tenant):
        self._add_tenant_device(tenant)
        is_virtual = tenant.kind == "vrrp"
        if tenant.in_vrf:
            self._add_device(f"{tenant.name}-vrf", f"type vrf table {tenant.table}")
            for device in (tenant.name, *[f"{tenant.name}-vrrp"] * is_virtual):
                self._pe.append(f"link set {device} master {tenant.name}-vrf")
        flags = "" if self.setup.subnets_in_main or tenant.in_vrf else "noprefixroute"
        self._add_addresses(tenant.name, tenant.subnet, flags, host=2 + is_virtual)
        if is_virtual:
            self._add_addresses(f"{tenant.name}-vrrp", tenant.subnet, "noprefixroute")
        if not tenant.in_vrf:
            for subnet in subnets(tenant.subnet):
                self._pe.append(f"route add {subnet} dev {tenant.name} table {tenant.table}")

    def _adjust_devices(self):
        for name, far_name in self._cables:
            # The far end takes XDP frames only with GRO on. The PE's end finishes its checksums.
            self.wire.run("ethtool", "-K", far_name, "gro", "on", "tx", "off")
            self.pe.run("ethtool", "-K", name, "tx", "off")
        settings = {f"net.ipv6.conf.{name}.seg6_enabled": 1 for name in self.setup.seg6_devices}
        for tenant in self.setup.tenants:
            # A port takes in frames for 01:80:c2:00:00:0e by itself, past its bridge or bond.
            if tenant.kind in ("bridge", "bond"):
                settings[f"net.ipv4.conf.{tenant.name}-low.rp_filter"] = 1
                settings[f"net.ipv6.conf.{tenant.name}-low.disable_ipv6"] = 1
        virtual = [f"{tenant.name}-vrrp" for tenant in self.setup.tenants if tenant.kind == "vrrp"]
        for name in (*self.macs, *virtual):
            for family in ("ipv4", "ipv6"):
                # One request for each unknown neighbour, at once, and no other later.
                settings[f"net.{family}.neigh.{name}.mcast_solicit"] = 1
                settings[f"net.{family}.neigh.{name}.delay_first_probe_time"] = 3600
        self.pe.sysctl(settings)

    def _lines(self):
        setup = self.setup
        yield f"set source {SOURCE}"
        yield f"load core0 mode {setup.mode}"
        yield f"load public mode {setup.mode} edge"
        if ("trunk", "trunk") in self._cables:
            yield f"load trunk mode {setup.trunk_mode} edge table {TRUNK_TABLE}"
            for everything in EVERYWHERE:
                yield f"route add {everything} table {TRUNK_TABLE} service fc00:1:2:99::"
        if setup.steers_everything:
            yield f"route add {EVERYWHERE[0]} service fc00:1:2:1::"
            yield "route add 2000::/3 service fc00:1:2:1::"
        for tenant in setup.tenants:
            mode = setup.mode if tenant.kind in ("veth", "vrrp") else "auto"
            yield f"load {tenant.name} mode {mode} edge table {tenant.table}"
            if tenant.kind == "macvlan":
                yield f"load {tenant.name}-low mode {setup.mode} edge table {tenant.table}"
            yield f"sid add {tenant.sid}/64 action End.DT46 table {tenant.table} lblen 32"
            for prefix in EVERYWHERE if setup.steers_everything else subnets(100 + tenant.subnet):
                yield f"route add {prefix} table {tenant.table} service {tenant.far_sid}"

    def _is_up(self):
        devices = self.pe.ip_json(f"address show group {GROUP}")
        return all(
            device.get("operstate") != "LOWERLAYERDOWN"
            and "NO-CARRIER" not in device.get("flags", ())
            and not any(address.get("tentative") for address in device.get("addr_info", ()))
            for device in devices
        )

    def watch(self, name):
        """Captures on a device of the far ends, and lets send() use it."""
        self.captures[name] = self._sockets.enter_context(Capture(Port(self.wire, name, 0, "", "")))
        sender = self._sockets.enter_context(self.wire.socket(socket.AF_PACKET, socket.SOCK_RAW))
        sender.bind((name, 0))
        self.senders[name] = sender

    def send(self, link, *packets, to=None, tags=()):
        """Sends IP or ARP packets to the PE's device on that link, or to the MAC address `to`."""
        with on_one_cpu():
            for number, packet in enumerate(packets, 1):
                self.senders[link].send(ethernet(NEIGHBOR_MAC, to or self.macs[link], packet, tags))
                if number % BURST == 0:
                    self.settle()

    def send_from_afar(self, tenant, *packets):
        self.send("core0", *(tunnelled(FAR_SOURCE, tenant.sid, packet) for packet in packets))

    def settle(self):
        """Waits until the PE has dealt with all that was sent.

        A packet and its answer wait in at most three queues. Each sentinel empties them once more.
        """
        tenant = self.setup.tenants[0]
        host, far = tenant.host[0], tenant.far_host[0]
        for _ in range(2):
            self.send(tenant.name, udp(host, far, self._new_sentinel()))
            self._await_sentinel("core0")
            self.send_from_afar(tenant, udp(far, host, self._new_sentinel()))
            self._await_sentinel(tenant.name)

    def _new_sentinel(self):
        self._sentinel = SENTINEL + os.urandom(8)
        return self._sentinel

    def _await_sentinel(self, link):
        def has_come():
            return any(self._sentinel in frame for frame in reversed(self.captures[link].frames()))

        wait_until(has_come, f"the sentinel on {link}")

    def collect(self):
        """The frames that the PE has sent since the last call, by link. Idle links are left out."""
        self.settle()
        taken = {
            link: [f for f in capture.take() if SENTINEL not in f and not is_report(f)]
            for link, capture in self.captures.items()
        }
        return {link: frames for link, frames in taken.items() if frames}

    def listen(self, address, port, device=None, kind=socket.SOCK_DGRAM):
        """A socket on the PE that never blocks. The caller closes it."""
        listener = self.pe.socket(family_of(address), kind)
        listener.setblocking(False)
        if listener.family == socket.AF_INET6:
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        if device:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
        listener.bind((address, port))
        if kind == socket.SOCK_STREAM:
            listener.listen()
        return listener

    def route_cache(self):
        """The path MTUs and redirects that the kernel has learned."""
        return [
            route
            for family in ("-4", "-6")
            for route in self.pe.ip_json(f"{family} route show cache table all")
        ]


def received(listener):
    """The datagrams that wait at a socket, each with its sender."""
    datagrams = []
    try:
        while True:
            datagrams.append(listener.recvfrom(1 << 16))
    except BlockingIOError:
        return datagrams


def within(tenant, link, frame):
    """Whether a frame that the PE sent is on the tenant's link or in its tunnel."""
    if link != "core0":
        return link == tenant.name
    packet = parse_frame(frame)
    return bool(
        packet
        and (packet.source, packet.destination) == (SOURCE, tenant.far_sid)
        and packet.protocol in (socket.IPPROTO_IPIP, socket.IPPROTO_IPV6)
    )


def outside(tenant, sent):
    """Those of the frames from collect() that have crossed the tenant's border."""
    return [
        f"{link}: {frame[:160].hex()}"
        for link, frames in sent.items()
        for frame in frames
        if not within(tenant, link, frame)
    ]


def essence(packet):
    """What must be the same whether the kernel or gsrv6 made an IP packet."""
    return packet.source, packet.destination, packet.protocol, packet.payload.hex()


@functools.cache
def shared_border():
    """One for all classes of a file. Its lab closes at exit."""
    return Border()


class BorderTest(NetTest):
    """Arranges the class's `setup` once."""

    open_border = staticmethod(shared_border)

    @classmethod
    def setUpClass(cls):
        cls.border = cls.open_border()
        cls.pe = cls.border.pe
        cls.border.arrange(cls.setup)

    def _open_lab(self):
        self.border.collect()
        return self.border.lab

    def configure(self, *lines):
        """Adds to the configuration until the case ends."""
        self.addCleanup(self.pe.apply, self.border.configuration)
        self.pe.ctl("batch -", stdin="\n".join(lines))

    def listen(self, *arguments, **options):
        return self.enterContext(self.border.listen(*arguments, **options))

    def events(self, name):
        return self.pe.ctl_json("stats")["events"][name]

    def sent_within(self, tenant):
        """The IP packets that the PE has sent to the tenant's site, and those to its far site.

        Fails if it has sent any frame elsewhere.
        """
        sent = self.border.collect()
        self.assertEqual(outside(tenant, sent), [])
        near = [packet for packet in map(parse_frame, sent.get(tenant.name, ())) if packet]
        return near, [parse_frame(frame).inner for frame in sent.get("core0", ())]

    def assert_sent(self, tenant, near=(), far=()):
        """The PE has sent just these IP packets to the tenant's two sites, and none elsewhere."""
        for found, expected in zip(self.sent_within(tenant), (near, far)):
            self.assertCountEqual(map(essence, found), map(essence, map(parse_ip, expected)))

    def assert_silence(self):
        self.assertEqual(self.border.collect(), {})
