"""Numbered packets through one node, and commands that are stopped at a chosen system call."""

import json
import os
import re
import signal
import socket
import struct
import threading
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from base import SharedLabTest
from frames import frame, ipv6, packed, srh
from lab import GSRV6CTL, wait_until

# Asks for the rounds and kills that take minutes.
SOAK = bool(os.environ.get("GSRV6_SOAK"))
NEXT_LAYOUT = str(Path(GSRV6CTL).parent / "next-layout/gsrv6ctl")

CUSTOMER, TARGET = "2001:db8:c::1", "2001:db8:100::1"
SID, ONWARD, PSID = "fc00:1::e", "fc00:2::e", "fc00:9::f001"
NOTHING = socket.IPPROTO_NONE
MARK = b"numbered"
PAUSE_SECONDS, MOST_NUMBERS = 0.002, 150_000

# What changes the kernel, as `strace -X verbose` shows it. A netlink type of 4n + 2 only reads.
BPF_CHANGE = re.compile(r"BPF_(MAP_UPDATE|MAP_DELETE|OBJ_PIN).* = 0$")
NETLINK_TYPE = re.compile(r"nlmsg_type=(0x\w+)")


def configuration(variant):
    """Any two variants differ in the source, the segments and the service at once."""
    return f"""
        set source 2001:db8:ffff::{variant}
        sid add {SID} action End
        psid add {PSID}
        policy add gold segs fc00:a:{variant}::1,fc00:a:{variant}::2 mode encap psid {PSID}
        route add {TARGET} policy gold service fc00:b:{variant}::6
    """


def outer_headers(variant):
    """The addresses and the segment list that the variant pushes."""
    segments = [f"fc00:b:{variant}::6", f"fc00:a:{variant}::2", f"fc00:a:{variant}::1"]
    addresses = packed(f"2001:db8:ffff::{variant}") + packed(segments[-1])
    return addresses, b"".join(map(packed, [*segments, PSID]))


def payload(number):
    return MARK + struct.pack("!I", number)


def in_transit(number, destination=SID, left=1, hop_limit=64):
    header = srh(NOTHING, [SID, ONWARD], left)
    return ipv6(CUSTOMER, destination, socket.IPPROTO_ROUTING, header + payload(number), hop_limit)


class Flow(threading.Thread):
    """Sends for each number a packet to steer, one for the SID, and one that is cut short."""

    def __init__(self, sender, receiver):
        super().__init__()
        self.socket = sender.node.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.bind((sender.name, 0))
        self.ethernet = frame(sender, receiver, b"")
        self.stopping = threading.Event()
        self.sent = 0

    def run(self):
        with self.socket:
            while self.sent < MOST_NUMBERS and not self.stopping.wait(PAUSE_SECONDS):
                steered = ipv6(CUSTOMER, TARGET, NOTHING, payload(self.sent))
                for packet in (steered, in_transit(self.sent), in_transit(self.sent)[:60]):
                    self.socket.send(self.ethernet + packet)
                self.sent += 1

    def advance(self):
        """Returns the number of a packet that was sent wholly within this call."""
        number = self.sent + 1
        wait_until(lambda: self.sent > number, "the flow to go on")
        return number


def changes_in(trace):
    """Each state-changing call of a trace, as its name and which call of that name it is."""
    seen, changes = Counter(), []
    for line in trace.splitlines():
        name = line.partition("(")[0]
        seen[name] += 1
        netlink = NETLINK_TYPE.search(line)
        if BPF_CHANGE.search(line) or (netlink and int(netlink[1], 16) % 4 != 2):
            changes.append((name, seen[name]))
    return changes


def traced(node, command, stdin="", binary=GSRV6CTL, inject=()):
    tracer = ["strace", "-X", "verbose", "-e", "trace=bpf,sendto", *inject]
    # The search for leaks stops a process with ptrace, which it cannot do beside strace.
    tracer += ["-E", "LSAN_OPTIONS=detect_leaks=0"]
    return node.run(*tracer, binary, *command.split(), stdin=stdin, check=not inject)


def steps_of(node, command, stdin="", binary=GSRV6CTL):
    """Runs a command, and lists its state-changing calls."""
    return changes_in(traced(node, command, stdin, binary).stderr)


def interrupt(node, step, fault, command, stdin="", binary=GSRV6CTL):
    """Runs a command with strace's `fault` at one of its calls, and returns the exit status."""
    name, count = step
    injection = ("-e", f"inject={name}:{fault}:when={count}")
    return traced(node, command, stdin, binary, injection).returncode


def kill_at(node, step, command, stdin="", binary=GSRV6CTL):
    status = interrupt(node, step, "signal=KILL", command, stdin, binary)
    if status != -signal.SIGKILL:
        raise AssertionError(f"{command} ended with {status} before {step}")


class OneNodeTest(SharedLabTest):
    """A customer, the node under test, and a far end that only listens."""

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.pe = lab.router("pe")
        cls.sender, cls.ce0 = lab.link(lab.host("customer"), "eth0", cls.pe, "ce0")
        _, cls.far = lab.link(cls.pe, "core0", lab.host("far"), "eth0", ["fd00::/64"])
        cls.far.offload("gro on")
        cls.pe.ip(
            f"neighbour add fd00::2 lladdr {cls.far.mac} dev core0",
            "route add default via fd00::2 dev core0",
        )
        cls.pe.ctl("load ce0 core0")

    def setUp(self):
        super().setUp()
        self.binary = GSRV6CTL

    def ctl(self, command, stdin=""):
        """Runs the build whose layout the node has."""
        return self.pe.run(self.binary, *command.split(), stdin=stdin).stdout


class LosslessTest(OneNodeTest):
    def configure(self, mode):
        self.ctl("apply -", f"load ce0 core0 mode {mode}\n{configuration(1)}")

    def counts(self):
        def read(command):
            return json.loads(self.ctl(f"-j {command}"))

        stats = read("stats")
        return Counter(
            **{kind: read(f"{kind} show")[0]["packets"] for kind in ("sid", "policy", "psid")},
            **stats["drops"],
            forwarded=stats["events"]["xdp-forwarded"] + stats["events"]["tc-forwarded"],
        )

    @contextmanager
    def flowing(self, variants=(1,)):
        """Each packet sent during the block arrives once, as a variant says, and is counted once.

        Afterwards `flow.variants` tells which variant steered each number.
        """
        before, wire, flow = self.counts(), self.capture(self.far), Flow(self.sender, self.ce0)
        flow.start()
        try:
            flow.advance()
            yield flow
            flow.advance()
        finally:
            flow.stopping.set()
            flow.join()

        def arrived():
            return [data[14:] for data in wire.frames() if MARK in data]

        sent = flow.sent
        wait_until(lambda: len(arrived()) >= 2 * sent, f"all of {2 * sent} packets")
        flow.variants = self.check_arrivals(arrived(), sent, variants)
        self.assertEqual(
            dict(self.counts() - before),
            {"sid": sent, "policy": sent, "psid": sent, "truncated": sent, "forwarded": 2 * sent},
        )

    def check_arrivals(self, packets, sent, variants):
        known = {outer_headers(variant): variant for variant in variants}
        transited, steered = [], []
        for packet in packets:
            (number,) = struct.unpack("!I", packet[-4:])
            if packet == in_transit(number, ONWARD, left=0, hop_limit=63):
                transited.append(number)
            else:
                headers = packet[8:40], packet[48:112]
                self.assertIn(headers, known, f"packet {number}: {packet.hex()}")
                steered.append((number, known[headers]))
        for numbers in (transited, [number for number, _ in steered]):
            self.assertEqual((set(range(sent)) - set(numbers), len(numbers)), (set(), sent))
        return dict(steered)
