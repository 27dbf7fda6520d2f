"""Makes many flows of one frame: the sender's table, and the bits that the sink cannot foretell."""

import math
import random
import struct
import sys
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import traffic as t

FLOWS, SOURCES = 65_536, 256
# FLOW_FIELDS of flows.h.
COLUMNS = 8
HALF_WORD = 0xFFFF


@dataclass(frozen=True)
class Layout:
    """Where a frame's headers start."""

    # The IPv6 header of a tunnel, or of a packet that has no ports.
    outer: int | None = None
    # A customer's IP header, and its UDP header.
    customer: int | None = None
    udp: int | None = None

    @classmethod
    def of(cls, frame: bytes) -> "Layout":
        at, outer = t.ETHERNET_BYTES, None
        while frame[at] >> 4 == 6:
            protocol, following = frame[at + 6], at + t.IPV6_BYTES
            if protocol == t.UDP:
                return cls(outer, at, following)
            if protocol == t.ROUTING_HEADER:
                protocol, following = frame[following], following + 8 * (frame[following + 1] + 1)
            if protocol == t.NO_NEXT_HEADER:
                return cls(at)
            outer, at = at, following
        return cls(outer, at, at + t.IPV4_BYTES)


def addresses(frame: bytes, header: int) -> tuple[slice, slice]:
    """The source and the destination of the IP header at an offset."""
    start, size = (header + 12, 4) if frame[header] >> 4 == 4 else (header + 8, 16)
    return slice(start, start + size), slice(start + size, start + 2 * size)


def _destination(frame: bytes) -> bytes:
    return frame[addresses(frame, t.ETHERNET_BYTES)[1]]


@dataclass(frozen=True)
class Field:
    """A big-endian number in a frame. Flow n adds `n // period % choices` to it."""

    offset: int
    size: int
    choices: int
    period: int = 1
    # The offsets of the checksums that cover it.
    checksums: tuple[int, ...] = ()

    def first(self, frame: bytes) -> int:
        return int.from_bytes(frame[self.offset : self.offset + self.size], "big")

    def unknown(self, frame: bytes) -> t.Unknown:
        first = self.first(frame)
        bits = (1 << (first ^ (first + self.choices - 1)).bit_length()) - 1
        return self.offset, bits << 8 * (4 - self.size)


@cache
def _order(laps: int) -> list[int]:
    """Shuffles the numbers below `laps * FLOWS`, so that any FLOWS in a row hold each flow once."""
    chance = random.Random(0)
    flows = [(flow, chance.randrange(laps)) for flow in chance.sample(range(FLOWS), FLOWS)]
    return [flow + FLOWS * ((first + lap) % laps) for lap in range(laps) for flow, first in flows]


@dataclass(frozen=True)
class Flows:
    count: int = FLOWS
    # The destination of the innermost packet takes so many values, in its 32 bits from this byte.
    destinations: int = 1
    destination_byte: int = 0

    @property
    def sources(self) -> int:
        return min(self.count, SOURCES)

    def _fields(self, frame: bytes, outer: bool) -> Iterator[Field]:
        layout = Layout.of(frame)
        checksums: tuple[int, ...] = ()
        if outer and layout.outer:
            yield Field(layout.outer, 4, self.count)
            yield Field(addresses(frame, layout.outer)[0].stop - 2, 2, self.sources)
        innermost = layout.customer or t.ETHERNET_BYTES
        source, destination = addresses(frame, innermost)
        if layout.udp:
            in_udp = (layout.udp + 6,)
            checksums = (*in_udp, innermost + 10) if frame[innermost] >> 4 == 4 else in_udp
            yield Field(source.stop - 2, 2, self.sources, checksums=checksums)
            yield Field(layout.udp, 2, self.count // self.sources, self.sources, in_udp)
        if self.destinations > 1:
            at = destination.start + self.destination_byte
            yield Field(at, 4, self.destinations, checksums=checksums)

    def on_arrival(self, sent: bytes, arrived: bytes) -> "Flows":
        """A SID that varies is gone from the destination once a hop has advanced."""
        advanced = not Layout.of(sent).customer and _destination(sent) != _destination(arrived)
        return Flows(self.count) if advanced else self

    def unknown(self, sent: bytes, arrived: bytes) -> Iterator[t.Unknown]:
        """The bits of the frame that arrives which differ from flow to flow."""
        tunneled = bool(Layout.of(sent).outer)
        for field in self.on_arrival(sent, arrived)._fields(arrived, outer=tunneled):
            if field.choices > 1:
                yield field.unknown(arrived)
                yield from ((offset, HALF_WORD << 16) for offset in field.checksums)

    def _columns(self, frame: bytes, order: Sequence[int]) -> dict[int, list[int]]:
        """The 16 bits at each offset that changes, flow by flow."""
        columns: dict[int, list[int]] = {}
        for field in self._fields(frame, outer=True):
            first, period, choices = field.first(frame), field.period, field.choices
            steps = [n // period % choices for n in order]
            columns[field.offset + field.size - 2] = [(first + n) & HALF_WORD for n in steps]
            if (first + choices - 1) >> 16 != first >> 16:
                columns[field.offset] = [(first + n) >> 16 for n in steps]
            for at in field.checksums:
                sums = columns.get(at) or [Field(at, 2, 1).first(frame)] * len(order)
                columns[at] = [(old - n) % HALF_WORD or HALF_WORD for old, n in zip(sums, steps)]
        return columns

    @cache
    def table(self, frame: bytes) -> bytes:
        """What flows_read() takes. One flow has as long a table as many, and as many columns."""
        order = _order(math.ceil(self.destinations / FLOWS))
        columns = self._columns(frame, order)
        # A spare column rewrites the frame's first bytes with themselves.
        offsets = [*columns, *[0] * (COLUMNS - len(columns))]
        cells = array("H", [Field(0, 2, 1).first(frame)]) * (COLUMNS * len(order))
        for number, column in enumerate(columns.values()):
            cells[number::COLUMNS] = array("H", column)
        if sys.byteorder == "little":
            cells.byteswap()
        return struct.pack(f"=I{COLUMNS}H", len(order), *offsets) + cells.tobytes()


MANY, ONE = Flows(), Flows(1)
