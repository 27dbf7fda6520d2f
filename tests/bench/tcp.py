"""Bulk TCP through the white paper's pure network, and a twin that only the kernel routes."""

import math
import os
import select
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from ipaddress import ip_network

import counters as c
from demo.networks import PURE, Network
from lab import Lab, Node, tcp_transfer
from lab.traffic import family_of
from report import Series, interleave
from setting import Setting

# A round sends this much for each packet of another row's round.
BYTES_PER_PACKET = 8192
CHUNK_BYTES = 1 << 18
LARGEST_GSO_PACKET = 1 << 16
PATIENCE_SECONDS = 10


class KernelNetwork(Network):
    """The same nodes and links, with routes to the sites in place of gsrv6."""

    def _configure(self, router: Node) -> None:
        for site, way in ((self.west, "fe80::1 dev west"), (self.east, "fe80::2 dev east")):
            if router is not site.router:
                router.ip(*(f"route add {ip_network(a)} via inet6 {way}" for a in site.addresses))


class Connection:
    """One thread serves both ends, so the hosts and every router share its core."""

    def __init__(self, network: Network, address: str, sockets: ExitStack) -> None:
        source, sink = network.west.host, network.east.host
        tcp_transfer(source, sink, address)
        self._sender = sockets.enter_context(source.socket(family_of(address), socket.SOCK_STREAM))
        with sink.socket(family_of(address), socket.SOCK_STREAM) as listener:
            listener.bind((address, 0))
            listener.listen()
            listener.settimeout(PATIENCE_SECONDS)
            self._sender.settimeout(PATIENCE_SECONDS)
            self._sender.connect(listener.getsockname())
            self._receiver = sockets.enter_context(listener.accept()[0])
        self._sender.setblocking(False)
        self._sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._buffer = memoryview(bytearray(CHUNK_BYTES))

    def gigabits(self, size: int) -> float:
        sent = received = 0
        start = time.monotonic_ns()
        while received < size:
            senders = [self._sender] if sent < size else []
            readable, writable, _ = select.select([self._receiver], senders, [], PATIENCE_SECONDS)
            if writable:
                sent += self._sender.send(self._buffer[: size - sent])
            if readable and (count := self._receiver.recv_into(self._buffer)):
                received += count
            elif not writable:
                raise c.ProofError(f"TCP stopped after {received} of {size} bytes")
        return 8 * size / (time.monotonic_ns() - start)


@contextmanager
def pinned(cpu: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {cpu})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _prove(ours: Network, plain: Network, carried: int) -> None:
    sent = c.Sent(carried // LARGEST_GSO_PACKET, 0)
    by_sids: c.Proof = {
        c.total("sid show", "bytes"): lambda _: (carried, math.inf),
        c.KERNEL_FORWARDED: c.none,
        c.DROPS: c.none,
    }
    for router in ours.routers:
        c.prove(router, by_sids, sent)
    for router in plain.routers:
        c.prove(router, {c.KERNEL_FORWARDED: lambda sent: (sent.packets, math.inf)}, sent)


def measure(setting: Setting) -> list[Series]:
    size = setting.packets * BYTES_PER_PACKET
    with ExitStack() as stack:
        ours = Network(stack.enter_context(Lab()), PURE)
        plain = KernelNetwork(stack.enter_context(Lab()), PURE)
        connections, titles = {}, {}
        for version, address in zip("46", ours.east.addresses):
            for name, network, way in (
                (f"tcp{version}-auto", ours, "the white paper's network, auto"),
                (f"tcp{version}-kernel", plain, "plain kernel routing"),
            ):
                connections[name] = Connection(network, address, stack)
                titles[name] = f"IPv{version} TCP, {way}, one flow"
        probes = {name: partial(each.gigabits, size) for name, each in connections.items()}
        with pinned(setting.cpus[0]):
            rates = interleave(setting.rounds, probes)
        _prove(ours, plain, size * setting.rounds * len(ours.east.addresses))
    return [Series(name, title, "Gbit/s", rates[name]) for name, title in titles.items()]
