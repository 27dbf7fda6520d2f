"""Threaded NAPI on a veth, which then takes packets in batches as a NIC does."""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

from counters import ProofError
from lab import Port
from report import Unavailable

LEAST_BATCH = 8
# The kernel's budget for one poll.
LARGEST_BATCH = 64
GREATEST_WEIGHT = -20


def unique_device_name() -> str:
    """A NAPI thread is known only by its device's name, whatever namespace that is in."""
    return f"w{secrets.token_hex(3)}"


def _find_thread(device: str) -> int:
    for name in Path("/proc").glob("[0-9]*/comm"):
        with suppress(OSError):
            if name.read_bytes().startswith(f"napi/{device}-".encode()):
                return int(name.parent.name)
    raise Unavailable("the kernel's NAPI threads cannot be seen from this PID namespace")


class NapiThread:
    """Shares the sender's core and does not preempt it, so frames pile up until that waits."""

    def __init__(self, port: Port, cpu: int) -> None:
        port.offload("gro on")
        # Only a /sys mounted in the namespace shows its devices.
        switch = f"/sys/class/net/{port.name}/threaded"
        port.node.run("ip", "netns", "exec", port.node.netns, "tee", switch, stdin="1")
        self._port = port
        self._pid = _find_thread(port.name)
        os.sched_setaffinity(self._pid, {cpu})
        os.sched_setscheduler(self._pid, os.SCHED_BATCH, os.sched_param(0))
        # With equal weights, the scheduler would let the sender spin in sched_yield() until it has
        # had as much time as the thread. That would count a dear hop's time twice.
        os.setpriority(os.PRIO_PROCESS, self._pid, GREATEST_WEIGHT)

    def prove_batches(self, packets: int) -> None:
        status = Path(f"/proc/{self._pid}/status").read_text()
        (wakeups,) = map(int, re.findall(r"\bvoluntary_ctxt_switches:\s*(\d+)", status))
        if not packets // (4 * LARGEST_BATCH) <= wakeups <= packets // LEAST_BATCH:
            raise ProofError(f"{self._port}: NAPI woke {wakeups} times for {packets} packets")
