"""A source, a row's hops and a sink, in a line: builds it, times it and checks what it did."""

import io
import json
import os
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import census
import napi
import traffic
from counters import EGRESS, INGRESS, ProofError, Sent, prove
from flows import Flows
from lab import Lab, Node
from row import Row
from setting import Setting
from stages import GATEWAY, TOOL
from traffic import RECEIVER_MAC, SENDER_MAC

# Time for every sender to wake up before they start together.
START_DELAY_NS = 2_000_000
# Untimed packets before a batch, since other chains have had the processor's caches meanwhile.
WARM_UP = 64


def join(lab: Lab, sender: Node, receiver: Node, name: str = INGRESS, queues: int = 1) -> None:
    egress, ingress = lab.link(sender, EGRESS, receiver, name)
    egress.mac, ingress.mac = SENDER_MAC, RECEIVER_MAC
    for port in (egress, ingress):
        # `load` switches checksum offload off where XDP may follow, and all rows must be alike.
        port.offload("tx off")
        if queues > 1:
            port.node.run("ethtool", "-L", port.name, "rx", str(queues), "tx", str(queues))
    receiver.ip(f"link set dev {name} address {RECEIVER_MAC}")
    sender.ip(
        f"link set dev {EGRESS} address {SENDER_MAC}",
        f"neighbor replace {GATEWAY} dev {EGRESS} lladdr {RECEIVER_MAC} nud permanent",
        *(
            f"route add {prefix} via inet6 {GATEWAY} dev {EGRESS}"
            for prefix in (traffic.DOMAIN, traffic.CUSTOMER4, traffic.CUSTOMER6)
        ),
    )


def spawn_tool(node: Node, words: list[str], flows: Flows, frame: bytes) -> subprocess.Popen[str]:
    """Starts a bench-tool that takes a table of flows. One that refuses it says why when read."""
    process = node.spawn(TOOL, *words)
    assert isinstance(process.stdin, io.TextIOWrapper)
    with suppress(BrokenPipeError):
        process.stdin.buffer.write(flows.table(frame))
        process.stdin.flush()
    return process


@dataclass(frozen=True)
class Batch:
    """Times in nanoseconds, and all the packets that the sender has delivered so far."""

    start: int
    end: int
    total: int


class Sender:
    """A bench-tool that waits in the source, since starting one takes longer than a batch."""

    def __init__(self, source: Node, row: Row, sink_map: str, lane: int, cpu: int) -> None:
        frame = traffic.in_lane(row.frames(0), lane)
        words = ["send", EGRESS, sink_map, str(cpu), frame.hex()]
        process = spawn_tool(source, words, row.flows, frame)
        assert process.stdin and process.stdout and process.stderr
        self._requests, self._answers, self._errors = process.stdin, process.stdout, process.stderr
        self._name = row.name
        self.packets = 0

    def start(self, untimed: int, packets: int, earliest: int = 0, shown: bool = False) -> None:
        print(untimed, packets, earliest, int(shown), file=self._requests, flush=True)

    def finish(self) -> Batch:
        if not (answer := self._answers.readline()):
            raise ProofError(f"{self._name}: {self._errors.read().strip()}")
        batch = Batch(**json.loads(answer))
        self.packets = batch.total
        return batch


class Chain:
    def __init__(self, lab: Lab, row: Row, setting: Setting) -> None:
        self.row, self._shrink, cpus = row, setting.shrink, setting.cpus
        self._stages = row.nodes()
        source = lab.host(f"{row.name}-source")
        self.hops = [lab.router(f"{row.name}-hop{n + 1}") for n in range(len(self._stages))]
        self._sink = sink = lab.host(f"{row.name}-sink")
        first = napi.unique_device_name() if row.batched else INGRESS
        # A veth picks its queue by the number of the core.
        queues = max(cpus) + 1 if row.cores > 1 else 1
        for sender, receiver in pairwise([source, *self.hops, sink]):
            join(lab, sender, receiver, first if sender is source else INGRESS, queues)

        pattern = row.expected().hex(), row.mask().hex()
        sink_map = sink.run(TOOL, "sink", INGRESS, *pattern).stdout.strip()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            setups = [pool.submit(s.setup, node) for s, node in zip(self._stages, self.hops)]
        for setup in setups:
            setup.result()
        self._thread = napi.NapiThread(self.hops[0].ports[first], cpus[0]) if row.batched else None
        self.senders = [Sender(source, row, sink_map, n, cpus[n]) for n in range(row.cores)]
        self._born = time.monotonic()
        self._variety_proven = False

    @property
    def packets(self) -> int:
        return sum(sender.packets for sender in self.senders)

    def send(self, packets: int, senders: Sequence[Sender] = (), untimed: int = WARM_UP) -> float:
        """Returns nanoseconds per packet, if the sink got each sender's packets as expected."""
        senders = senders or self.senders
        earliest = time.monotonic_ns() + START_DELAY_NS if len(senders) > 1 else 0
        for sender in senders:
            sender.start(untimed, packets, earliest)
        batches = [sender.finish() for sender in senders]
        elapsed = max(batch.end for batch in batches) - min(batch.start for batch in batches)
        return elapsed / (packets * len(senders))

    def send_for(self, seconds: float, packets: int) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.send(packets)

    def _show(self, packets: int) -> None:
        self.senders[0].start(0, packets, shown=True)
        self.senders[0].finish()

    def prove_variety(self) -> None:
        """Once is enough, since the sender goes round one table."""
        if not self._variety_proven:
            census.prove_variety(self.row, self._sink, self._shrink, self._show)
        self._variety_proven = True

    def prove_path(self) -> None:
        """Checks every node's counters against all that has been sent."""
        self.prove_variety()
        burst = napi.LARGEST_BATCH if self._thread else self.row.cores
        sent = Sent.since(self._born, self.packets, burst * self.row.neighbors)
        for stage, node in zip(self._stages, self.hops):
            prove(node, stage.proof, sent)
        if self._thread:
            self._thread.prove_batches(self.packets)

    def prove_same_offloads(self, other: "Chain") -> None:
        for device in (INGRESS, EGRESS):
            ours, theirs = (
                set(chain.hops[-1].run("ethtool", "-k", device).stdout.splitlines())
                for chain in (self, other)
            )
            if different := sorted(line.strip() for line in ours - theirs):
                raise ProofError(
                    f"{self.row.name}: unlike {other.row.name}, {device} has {different[0]}"
                )
