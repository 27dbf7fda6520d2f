"""The counters that prove which path a row's packets took through a node."""

import json
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv6Address
from typing import Any

from lab import Node

INGRESS, EGRESS = "west", "east"

# A neighbour is verified about once a second.
DETOURS_PER_SECOND = 2
LARGEST_SHARE_OF_DETOURS = 0.1
LARGEST_SHARE_OF_MISSES = 0.15

# The nodes' own MLD reports, which a floor also redirects.
CHATTER = 100


class ProofError(Exception):
    """The packets did not do what their row says, so its figures mean nothing."""


@dataclass(frozen=True)
class Sent:
    packets: int
    # How many may have left the fast path, to have their neighbour verified.
    detours: int

    @classmethod
    def since(cls, start: float, packets: int, burst: int = 1) -> "Sent":
        """`burst` packets may be past the program before the first of them has been sent on."""
        detours = burst * DETOURS_PER_SECOND * math.ceil(time.monotonic() - start)
        return cls(packets, min(detours, int(packets * LARGEST_SHARE_OF_DETOURS)))


# The least and the most that a counter may show.
Bounds = Callable[[Sent], tuple[int, float]]


def none(_: Sent) -> tuple[int, float]:
    return 0, 0


def some(_: Sent) -> tuple[int, float]:
    return 1, math.inf


def only_detours(sent: Sent) -> tuple[int, float]:
    return 0, sent.detours


def few(fills: int) -> Bounds:
    """A cache's misses: those that fill it, and each destination's first packet in each tick."""
    return lambda sent: (0, fills + sent.packets * LARGEST_SHARE_OF_MISSES)


def detours_and_chatter(sent: Sent) -> tuple[int, float]:
    return 0, sent.detours + CHATTER


def all_but_detours(sent: Sent) -> tuple[int, float]:
    return sent.packets - sent.detours, sent.packets


def every_packet(sent: Sent) -> tuple[int, float]:
    return sent.packets, sent.packets


def every_packet_and_chatter(sent: Sent) -> tuple[int, float]:
    return sent.packets, sent.packets + CHATTER


def spread_over(choices: int) -> Bounds:
    """Nine tenths of the different choices that so many random draws are expected to hit."""
    return lambda sent: (int(0.9 * choices * -math.expm1(-sent.packets / choices)), choices)


@dataclass(frozen=True)
class Counter:
    name: str
    read: Callable[[Node], int]


Proof = dict[Counter, Bounds]


def prove(node: Node, proof: Proof, sent: Sent, before: dict[Counter, int] | None = None) -> None:
    """Counts start at zero, as on a new node, unless `before` has them."""
    for counter, bounds in proof.items():
        count = counter.read(node) - (before[counter] if before else 0)
        least, most = bounds(sent)
        if not least <= count <= most:
            wanted = str(least) if least == most else f"{least} to {most}"
            raise ProofError(f"{node}: {counter.name} is {count}, and should be {wanted}")


def event(name: str) -> Counter:
    return Counter(name, lambda node: int(node.ctl_json("stats")["events"][name]))


def total(shown: str, key: str = "packets") -> Counter:
    """Sums a counter over what a `show` command lists."""
    return Counter(f"{key} of `{shown}`", lambda node: sum(o[key] for o in node.ctl_json(shown)))


def sid_packets(sid: IPv6Address) -> Counter:
    return total(f"sid show {sid}")


def _sum_of(pattern: str, node: Node, *command: str) -> int:
    return sum(map(int, re.findall(pattern, node.run(*command).stdout)))


def _kernel_forwarded(node: Node) -> int:
    return _sum_of(r"ForwDatagrams\s+(\d+)", node, "nstat", "-asz", "Ip*ForwDatagrams")


def _veth_statistic(name: str) -> Counter:
    def read(node: Node) -> int:
        ingress, _ = node.ports
        return _sum_of(rf"rx_queue_\d+_{name}: (\d+)", node, "ethtool", "-S", ingress)

    return Counter(f"the veth's {name}", read)


def _qdisc_statistic(device: str, kind: str, key: str) -> Counter:
    def read(node: Node) -> int:
        qdiscs = json.loads(node.run("tc", "-j", "-s", "qdisc", "show", "dev", device).stdout)
        return sum(qdisc[key] for qdisc in qdiscs if qdisc["kind"] == kind)

    return Counter(f"{key} at {kind}", read)


def _tc_packets(node: Node) -> int:
    ingress, _ = node.ports
    return _qdisc_statistic(ingress, "clsact", "packets").read(node)


def _transmitted(node: Node) -> int:
    return int(node.ip_json(f"-s link show dev {EGRESS}")[0]["stats64"]["tx"]["packets"])


def _sids_hit(node: Node) -> int:
    sids: list[dict[str, Any]] = node.ctl_json("sid show")
    return sum(sid["packets"] > 0 for sid in sids)


POLICY_PACKETS = total("policy show")
SIDS_HIT = Counter("the number of SIDs hit", _sids_hit)
DROPS = Counter("drops", lambda node: sum(node.drops().values()))
KERNEL_FORWARDED = Counter("the kernel's ForwDatagrams", _kernel_forwarded)
XDP_PACKETS = _veth_statistic("xdp_packets")
XDP_REDIRECTS = _veth_statistic("xdp_redirect")
TC_PACKETS = Counter("packets at tc", _tc_packets)
TRANSMITTED = Counter("the veth's transmitted packets", _transmitted)
SHAPED = _qdisc_statistic(EGRESS, "tbf", "packets")
HELD_BACK = _qdisc_statistic(EGRESS, "tbf", "overlimits")
