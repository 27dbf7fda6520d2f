"""Reads untimed frames at the sink, to prove that what should vary does, and how widely."""

import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import traffic as t
from counters import INGRESS, ProofError, Sent, spread_over
from flows import HALF_WORD, Layout, addresses
from lab import Node
from row import Row

# The sample is sent in several batches, so a sender that began each afresh would repeat flows.
BATCH = 512
LEAST_SAMPLE = 2 * BATCH
# With so many frames for each choice, chance misses none.
FRAMES_FOR_ALL = 32
ETH_P_ALL, SO_RCVBUFFORCE = 3, 33
BUFFER_BYTES = 1 << 24
PATIENCE_SECONDS = 2
MAC = slice(0, 6)


@dataclass(frozen=True)
class Tally:
    """How many different values some parts of a frame take together."""

    name: str
    parts: tuple[slice, ...]
    choices: int

    def prove(self, row: Row, frames: list[bytes]) -> None:
        count = len(set(zip(*([frame[part] for frame in frames] for part in self.parts))))
        least, most = spread_over(self.choices)(Sent(len(frames), 0))
        if len(frames) >= FRAMES_FOR_ALL * self.choices:
            least = self.choices
        if not least <= count <= most:
            raise ProofError(f"{row.name}: {count} {self.name} arrived, not {least} to {most}")


def _tallies(row: Row) -> Iterator[Tally]:
    frame = row.expected()
    layout = Layout.of(frame)
    source, destination = addresses(frame, layout.customer or t.ETHERNET_BYTES)
    flows = row.flows.on_arrival(row.frames(0), frame)
    yield Tally("sources", (source,), flows.sources)
    yield Tally("destinations", (destination,), flows.destinations)
    yield Tally("next hops", (MAC,), row.neighbors)
    if flows.destinations > 1 and row.neighbors > 1:
        yield Tally("hosts with their MAC addresses", (destination, MAC), row.neighbors)
    if row.paths > 1:
        paths = row.paths if flows.count > 1 else 1
        yield Tally("paths", (addresses(frame, t.ETHERNET_BYTES)[1],), paths)


def _prove_flows(row: Row, frames: list[bytes]) -> None:
    count, wanted = len({frame[MAC.stop :] for frame in frames}), min(len(frames), row.flows.count)
    if count != wanted:
        raise ProofError(f"{row.name}: {count} flows arrived, not {wanted}")


def _prove_checksums(row: Row, frames: list[bytes]) -> None:
    """The sink had to mask them."""
    at = Layout.of(frames[0]).customer
    if at and frames[0][at] >> 4 == 4:
        if any(int.from_bytes(f[at : at + t.IPV4_BYTES], "big") % HALF_WORD for f in frames):
            raise ProofError(f"{row.name}: an IPv4 header arrived with a wrong checksum")


def _capture(sink: Node, size: int, send: Callable[[int], None]) -> list[bytes]:
    frames: list[bytes] = []
    with sink.socket(socket.AF_PACKET, socket.SOCK_RAW) as tap:
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        tap.settimeout(PATIENCE_SECONDS)
        tap.bind((INGRESS, ETH_P_ALL))
        for wanted in range(BATCH, size + 1, BATCH):
            send(BATCH)
            while len(frames) < wanted:
                frame = tap.recv(2 * t.FRAME_BYTES)
                if not frame[0] & 1:  # else the nodes' own multicast
                    frames.append(frame)
    return frames


def prove_variety(row: Row, sink: Node, shrink: int, send: Callable[[int], None]) -> None:
    """`send` sends so many packets, which the sink shows to its sockets."""
    frames = _capture(sink, max(row.flows.count // shrink, LEAST_SAMPLE), send)
    _prove_flows(row, frames)
    for tally in _tallies(row):
        tally.prove(row, frames)
    _prove_checksums(row, frames)
