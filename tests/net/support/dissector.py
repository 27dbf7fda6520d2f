"""For the tests that have tshark judge captured frames."""

import struct

# Remarks on a sequence, such as a TCP reset, say nothing about a packet's form.
FAULTY = '_ws.malformed || (_ws.expert.severity >= "Warning" && _ws.expert.group !== "Sequence")'


def pcap(frames):
    """A millisecond apart, since tshark has no statistics for a capture that takes no time."""
    records = [
        struct.pack("<IIII", number // 1000, number % 1000 * 1000, len(data), len(data)) + data
        for number, data in enumerate(frames)
    ]
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, 1) + b"".join(records)
