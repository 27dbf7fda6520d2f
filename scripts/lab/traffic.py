"""Ping, TCP and UDP between nodes. Each is bounded in size and time."""

import random
import re
import select
import socket
import time
from typing import Sequence

from .capture import BUFFER_BYTES, SO_RCVBUFFORCE
from .node import LabError, Node

CHUNK_BYTES = 1 << 16
# Below the ports that the kernel hands out by itself.
FIRST_FLOW_PORT = 10_000


def family_of(address: str) -> int:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def ping(source: Node, address: str, count: int = 1, size: int = 56, timeout: int = 3) -> int:
    """Returns how many of `count` echo requests were answered, sending each on the last's reply."""
    command = ["ping", "-nq", "-c", "1", "-s", str(size), "-W", str(timeout), address]
    answered = 0
    for _ in range(count):
        result = source.run(*command, check=False)
        summary = re.search(r"^1 packets transmitted, (\d)", result.stdout, re.MULTILINE)
        if not summary:
            raise LabError(f"{source}: {result.stderr.strip()}")
        answered += int(summary[1])
    return answered


def tcp_transfer(
    source: Node, sink: Node, address: str, size: int = 1 << 20, timeout: float = 20
) -> None:
    """Sends `size` random bytes to the sink's `address`, and fails unless they all arrive."""
    data = random.randbytes(size)
    family = family_of(address)
    what = f"TCP from {source} to {address}"
    with (
        sink.socket(family, socket.SOCK_STREAM) as listener,
        source.socket(family, socket.SOCK_STREAM) as sender,
    ):
        listener.bind((address, 0))
        listener.listen()
        listener.settimeout(timeout)
        sender.settimeout(timeout)
        try:
            sender.connect(listener.getsockname())
            with listener.accept()[0] as receiver:
                received = _pump(sender, receiver, data, time.monotonic() + timeout)
        except OSError as error:
            raise LabError(f"{what}: {error}") from error
    if len(received) < size:
        raise LabError(f"{what}: only {len(received)} of {size} bytes arrived")
    if received != data:
        raise LabError(f"{what}: the data changed on the way")


def _pump(sender: socket.socket, receiver: socket.socket, data: bytes, deadline: float) -> bytes:
    unsent, received = memoryview(data), bytearray()
    while len(received) < len(data) and (left := deadline - time.monotonic()) > 0:
        readable, writable, _ = select.select([receiver], [sender] if unsent else [], [], left)
        if writable:
            unsent = unsent[sender.send(unsent) :]
        if readable:
            received += receiver.recv(CHUNK_BYTES)
    return bytes(received)


def udp_transfer(
    source: Node,
    sink: Node,
    address: str,
    sizes: Sequence[int] = (100,),
    source_port: int = 0,
    port: int = 0,
    timeout: float = 3,
) -> None:
    """Sends one datagram of each size, one at a time, and fails unless each arrives intact."""
    family = family_of(address)
    with (
        sink.socket(family, socket.SOCK_DGRAM) as receiver,
        source.socket(family, socket.SOCK_DGRAM) as sender,
    ):
        receiver.bind((address, port))
        receiver.settimeout(timeout)
        sender.bind(("", source_port))
        for number, size in enumerate(sizes, 1):
            what = f"UDP from {source} to {address}: datagram {number} of {size} bytes"
            data = random.randbytes(size)
            try:
                sender.sendto(data, receiver.getsockname())
                received = receiver.recv(CHUNK_BYTES)
            except OSError as error:
                raise LabError(f"{what}: {error}") from error
            if received != data:
                raise LabError(f"{what} changed on the way")


def udp_flows(source: Node, sink: Node, address: str, count: int, timeout: float = 3) -> None:
    """Sends one datagram from each of `count` ports, and fails unless each arrives."""
    family = family_of(address)
    with sink.socket(family, socket.SOCK_DGRAM) as receiver, source.entered():
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        receiver.bind((address, 0))
        receiver.settimeout(timeout)
        target = receiver.getsockname()
        ports = range(FIRST_FLOW_PORT, FIRST_FLOW_PORT + count)
        for port in ports:
            with socket.socket(family, socket.SOCK_DGRAM) as sender:
                sender.bind(("", port))
                sender.sendto(bytes(100), target)
        missing = set(ports)
        try:
            while missing:
                missing.discard(receiver.recvfrom(CHUNK_BYTES)[1][1])
        except TimeoutError as error:
            what = f"UDP from {source} to {address}"
            raise LabError(f"{what}: {len(missing)} of {count} flows were lost") from error
