"""Captures and injects Ethernet frames with packet sockets."""

import socket
import struct
from typing import Callable

from .node import LabError, Port, wait_until
from .packet import Packet, parse_frame

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET = 263
PACKET_STATISTICS = 6
PACKET_IGNORE_OUTGOING = 23
BUFFER_BYTES = 64 << 20
LARGEST_FRAME = 1 << 17

Filter = Callable[[Packet], object]


class Capture:
    """Collects the frames that arrive at a port. Under XDP, the link must be a tapped one."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._frames: list[bytes] = []
        self._buffer = memoryview(bytearray(LARGEST_FRAME))
        seen_at = port.tap or port
        self._socket = seen_at.node.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        self._socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self._socket.setblocking(False)
        self._socket.bind((seen_at.name, ETH_P_ALL))

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def frames(self) -> list[bytes]:
        """Every frame so far. A capture that missed any is an error."""
        try:
            while True:
                self._frames.append(bytes(self._buffer[: self._socket.recv_into(self._buffer)]))
        except BlockingIOError:
            pass
        _, missed = struct.unpack("II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        if missed:
            raise LabError(f"the capture on {self.port} missed {missed} frames")
        return list(self._frames)

    def packets(self, wanted: Filter = bool) -> list[Packet]:
        """The IP packets so far that `wanted` accepts."""
        return [packet for packet in map(parse_frame, self.frames()) if packet and wanted(packet)]

    def wait(self, wanted: Filter = bool, count: int = 1) -> list[Packet]:
        wait_until(lambda: len(self.packets(wanted)) >= count, f"{count} packets on {self.port}")
        return self.packets(wanted)

    def take(self) -> list[bytes]:
        """Every frame so far, which the capture then forgets."""
        frames = self.frames()
        self._frames.clear()
        return frames

    def clear(self) -> None:
        self.take()


def inject(port: Port, *frames: bytes) -> None:
    """Sends whole Ethernet frames out of a port."""
    with port.node.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind((port.name, 0))
        for frame in frames:
            sender.send(frame)
