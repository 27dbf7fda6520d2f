"""The groups of rows that are measured together, and their targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import learning
import programs
import tcp
from chains import Chains
from control import Control
from lab import Lab
from protection import Protection
from report import Result, Series, Target, Unavailable
from rows import NEXT_HOPS
from setting import Setting

ENDS = ("coc", "next", "end")


class Bench:
    """What the groups of one run share."""

    def __init__(self, lab: Lab, setting: Setting) -> None:
        self.lab, self.setting = lab, setting
        self.chains, self.control = Chains(lab, setting), Control(lab, setting)
        self.protection = Protection(lab, setting)


@dataclass(frozen=True)
class Group:
    name: str
    measure: Callable[[Bench], list[Series]]
    targets: tuple[Target, ...] = ()

    def run(self, bench: Bench) -> Result:
        try:
            return Result(self.name, self.measure(bench), list(self.targets))
        except Unavailable as reason:
            return Result(self.name, skipped=str(reason))


def _hops(name: str, *targets: Target, alike: bool = True, sustained: bool = False) -> Group:
    """`alike` requires the first target's two rows to have the same offloads."""
    rows = dict.fromkeys(row for each in targets for row in (each.row, each.baseline) if row)

    def measure(bench: Bench) -> list[Series]:
        return bench.chains.hop_costs(*rows, alike=alike, sustained=sustained)

    return Group(name, measure, targets)


def _against_one_flow(name: str, *rows: str, sustained: bool = False) -> Group:
    targets = (Target(row, f"{row}-one-flow", at_most=1.1) for row in rows)
    return _hops(name, *targets, sustained=sustained)


def _many_flows(regime: str) -> Iterator[Group]:
    """The groups that are measured both ways. `regime` starts their names and their rows'."""
    yield _against_one_flow(f"{regime}flows-native", *(f"{regime}{end}-native" for end in ENDS))
    yield _against_one_flow(f"{regime}flows-headend", f"{regime}headend")
    yield _against_one_flow(f"{regime}weighted", f"{regime}weighted")
    tenants = (f"{regime}tenant-dt{version}" for version in "46")
    yield _against_one_flow(f"{regime}tenant", *tenants, sustained=True)
    routes = [f"{regime}multipath-{count}" for count in NEXT_HOPS]
    yield _hops(
        f"{regime}multipath",
        *(Target(row, f"{regime}multipath-1-one-flow", at_most=1.35) for row in routes),
        *(Target(row, f"{regime}kernel-end", at_least=1.2, as_fast=True) for row in routes),
        sustained=True,
    )
    yield _hops(f"{regime}un-ua", Target(f"{regime}un-ua", f"{regime}next-native", at_most=1.25))
    yield _hops(
        f"{regime}un-udt4",
        Target(f"{regime}un-udt4", f"{regime}next-native-single", at_most=1.25),
    )


GROUPS = (
    _hops(
        "batched",
        Target("batched-coc-native", "batched-floor-native", at_most=1.3),
        Target("batched-coc-native", "batched-kernel-end", as_fast=True),
        Target("batched-next-native", "batched-floor-native"),
        Target("batched-end-native", "batched-floor-native"),
    ),
    _hops(
        "batched-edge",
        Target("batched-headend", "batched-floor-native-single", at_most=2),
        Target("batched-end-dt4", "batched-floor-native-single", at_most=2),
        Target("batched-floor-native-single", "batched-floor-native"),
    ),
    *_many_flows("batched-"),
    _hops(
        "native",
        Target("coc-native", "floor-native", at_most=1.15),
        Target("coc-native", "kernel-end", at_least=2.3, as_fast=True),
    ),
    _hops(
        "tc",
        Target("coc-tc", "floor-tc", at_most=1.2),
        Target("coc-tc", "kernel-end", as_fast=True),
    ),
    _hops(
        "peer",
        Target("coc-peer", "floor-peer"),
        Target("coc-peer", "kernel-end", at_least=3, as_fast=True),
    ),
    _hops(
        "flavors",
        Target("next-native", "coc-native", at_most=1.1),
        Target("end-native", "coc-native", at_most=1.1),
    ),
    _hops(
        "edge",
        Target("headend", "kernel-ipv6", at_most=1),
        Target("end-dt4", "kernel-ipv6", at_most=1),
        alike=False,
    ),
    *_many_flows(""),
    *(_against_one_flow(f"flows-{m}", *(f"{end}-{m}" for end in ENDS)) for m in ("tc", "peer")),
    _hops("foreign-native", Target("foreign-native", "pass-native", at_most=1.1)),
    _hops("foreign-scattered", Target("foreign-native-scattered", "pass-native-scattered")),
    _hops("foreign-tc", Target("foreign-tc", "pass-tc", at_most=1.1)),
    _hops("hot", Target("hot-of-many", "hot-of-few", at_most=1.1)),
    _hops("random-sids", Target("random-sids", "lookup-sids", at_most=1)),
    _hops("random-routes", Target("random-routes", "lookup-routes", at_most=1)),
    Group(
        "cores",
        lambda bench: bench.chains.core_rates("cores-coc-native", "cores-floor-native"),
        (
            Target("2-cores-coc-native", "1-cores-coc-native", at_least=1.8),
            Target("2-cores-floor-native", "1-cores-floor-native"),
        ),
    ),
    Group(
        "rate",
        lambda bench: bench.chains.packet_rates("rate-compressed", "rate-plain"),
        (Target("rate-compressed", "rate-plain"),),
    ),
    Group(
        "goodput",
        lambda bench: bench.chains.goodputs("goodput-compressed", "goodput-plain"),
        (Target("goodput-compressed", "goodput-plain"),),
    ),
    Group("programs", lambda bench: programs.measure(bench.lab, bench.setting)),
    Group(
        "tcp",
        lambda bench: tcp.measure(bench.setting),
        tuple(Target(f"tcp{v}-auto", f"tcp{v}-kernel", at_least=0.8) for v in "46"),
    ),
    Group("idle", lambda bench: bench.control.idle(), (Target("idle", at_most=16),)),
    Group(
        "apply",
        lambda bench: bench.control.apply(),
        tuple(Target(f"{f}-limits", f"{f}-tenth", at_most=12) for f in ("time", "peak", "kernel")),
    ),
    Group(
        "sid-add",
        lambda bench: bench.control.sid_add(),
        (
            Target("add-full", "add-empty", at_most=3),
            Target("add-devices", "add-empty", at_most=1.5),
        ),
    ),
    Group(
        "failover",
        lambda bench: bench.protection.failover(),
        (Target("failover", at_most=50), Target("failover-worst", at_most=50)),
    ),
    Group(
        "sbfd-paths",
        lambda bench: bench.protection.many_paths(),
        (Target("false-alarms", at_most=0), Target("probes", at_least=9.9)),
    ),
    Group(
        "learning",
        lambda bench: learning.measure(bench.lab, bench.setting),
        (
            Target("learn-full", "learn-tenth", at_most=12),
            Target("run-peak-full", "run-peak-tenth", at_most=12),
            Target("change-full", "change-tenth"),
        ),
    ),
)
BY_NAME = {group.name: group for group in GROUPS}
