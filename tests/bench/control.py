"""What the loader costs: `apply`, one `sid add`, and a node's kernel memory."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import stages
import traffic
from chain import join
from counters import EGRESS, INGRESS, ProofError
from lab import GSRV6CTL, Lab, Node
from lab.node import run
from report import Series, interleave
from rows import FEW_SIDS
from setting import MAX_POLICIES, MAX_REMOTES, MAX_ROUTES, MAX_SIDS, Setting
from traffic import sid

MIB = 1 << 20
APPLY_ROUNDS_DIVISOR = 60
SID_ADD_ROUNDS_DIVISOR = 5
SEGMENTS = 4
MANY_DEVICES = 200
LOAD = f"load {INGRESS} {EGRESS} mode native"


def configuration(divisor: int) -> Iterator[str]:
    """Every table at its limit over `divisor`."""
    remotes, policies = MAX_REMOTES // divisor, MAX_POLICIES // divisor
    yield LOAD
    yield f"set source {traffic.SOURCE}"
    yield from stages.COC_END.lines(1, MAX_SIDS // divisor)
    names = [str(sid(2, n + 1)) for n in range(remotes)]
    yield from (f"remote add {name} {stages.COC}" for name in names)
    for n in range(policies):
        segments = (names[(n * SEGMENTS + step) % remotes] for step in range(SEGMENTS))
        yield f"policy add p{n} segs {','.join(segments)}"
    for n in range(MAX_ROUTES // divisor):
        prefix = f"{traffic.customer_prefix(n)}/{traffic.ROUTE_LENGTH}"
        yield f"route add {prefix} policy p{n % policies}"


def only_routes(count: int) -> Iterator[str]:
    yield LOAD
    yield f"set source {traffic.SOURCE}"
    yield f"policy add gold segs {sid(2)}"
    for n in range(count):
        yield f"route add {traffic.customer_prefix(n)}/{traffic.ROUTE_LENGTH} policy gold"


def _bpftool(command: str) -> Any:
    return json.loads(run("bpftool", "-j", *command.split()).stdout)


def tc_program_ids(node: Node, device: str) -> list[int]:
    filters = json.loads(node.run("tc", "-j", "filter", "show", "dev", device, "ingress").stdout)
    return [each["options"]["prog"]["id"] for each in filters if "options" in each]


def _inner_maps(outer: int) -> Iterator[int]:
    for entry in _bpftool(f"map dump id {outer}"):
        if isinstance(entry.get("value"), list):
            yield int.from_bytes(bytes(int(byte, 16) for byte in entry["value"]), "little")


def kernel_mib(node: Node) -> float:
    """The kernel's account of the programs that `lo` holds, their maps, and the maps in those."""
    programs = [_bpftool(f"prog show id {each}") for each in set(tc_program_ids(node, "lo"))]
    maps = {each["id"]: each for each in _bpftool("map show")}
    ours = {number for program in programs for number in program["map_ids"]}
    for outer in [number for number in ours if maps[number]["type"] == "array_of_maps"]:
        ours.update(_inner_maps(outer))
    if not ours:
        raise ProofError(f"{node}: no maps are bound to the programs on lo")
    total = sum(maps[number]["bytes_memlock"] for number in ours)
    total += sum(each["bytes_memlock"] + each.get("bytes_jited", 0) for each in programs)
    return float(total / MIB)


@dataclass(frozen=True)
class Applied:
    node: Node
    seconds: float
    peak_mib: float
    kernel_mib: float


class Control:
    """Nodes stay until the lab closes, since freeing large maps would disturb the next round."""

    def __init__(self, lab: Lab, setting: Setting) -> None:
        self._lab, self._setting = lab, setting
        self._numbers = itertools.count(1)
        self._full: Node | None = None

    def _empty_node(self) -> Node:
        node = self._lab.router(f"control{next(self._numbers)}")
        join(self._lab, node, node)
        node.ctl(LOAD)
        return node

    def _crowded_node(self) -> Node:
        node = self._empty_node()
        pairs = range(max(1, (MANY_DEVICES // 2 - 1) // self._setting.shrink))
        names = [f"{end}{n}" for n in pairs for end in "ab"]
        node.ip(*(f"link add a{n} type veth peer name b{n}" for n in pairs))
        node.ip(*(f"link set {name} up" for name in names))
        node.ctl(f"load {' '.join(names)} mode tc")
        return node

    def _apply(self, lines: list[str]) -> Applied:
        """Times a first `apply` on a node whose programs are already loaded."""
        node = self._empty_node()
        with tempfile.TemporaryDirectory() as folder:
            path, peak = Path(folder, "node.conf"), Path(folder, "peak")
            path.write_text("\n".join(lines) + "\n")
            start = time.monotonic()
            # A child of Python would start with Python's own peak.
            command = "time", "-f", "%M", "-o", str(peak), GSRV6CTL, "apply", str(path)
            process = node.spawn(*command)
            _, errors = process.communicate()
            seconds = time.monotonic() - start
            if process.returncode:
                raise ProofError(f"{node}: {errors.strip()}")
            peak_mib = int(peak.read_text()) * 1024 / MIB
        last_keys = {kind: key for kind, _, key, *_ in map(str.split, lines[2:])}
        for kind, key in last_keys.items():
            _prove_present(node, kind, key)
        return Applied(node, seconds, peak_mib, kernel_mib(node))

    def apply(self) -> list[Series]:
        shrink = self._setting.shrink
        files = {
            "limits": list(configuration(shrink)),
            "tenth": list(configuration(10 * shrink)),
            "routes": list(only_routes(MAX_ROUTES // shrink)),
        }
        probes = {name: partial(self._apply, lines) for name, lines in files.items()}
        runs = interleave(self._setting.fewer_rounds(APPLY_ROUNDS_DIVISOR), probes)
        self._full = runs["limits"][-1].node
        return [
            Series(
                f"{name}-{size}",
                f"apply of {len(files[size]):,} lines, {words}",
                unit,
                [getattr(applied, figure) for applied in runs[size]],
            )
            for name, words, unit, figure in (
                ("time", "time", "s", "seconds"),
                ("peak", "peak resident memory", "MiB", "peak_mib"),
                ("kernel", "kernel memory", "MiB", "kernel_mib"),
            )
            for size in files
        ]

    def sid_add(self) -> list[Series]:
        full = self._full or self._apply(list(configuration(self._setting.shrink))).node
        full.ctl(f"sid del {sid(1)}")
        nodes = {"full": full, "empty": self._empty_node(), "devices": self._crowded_node()}
        probes = {name: partial(_time_add, node) for name, node in nodes.items()}
        times = interleave(self._setting.fewer_rounds(SID_ADD_ROUNDS_DIVISOR), probes)
        titles = {"full": "full tables", "empty": "empty tables", "devices": "many devices"}
        return [Series(f"add-{n}", f"one sid add, {titles[n]}", "ms", times[n]) for n in probes]

    def idle(self) -> list[Series]:
        node = self._empty_node()
        lines = [*stages.COC_END.lines(0, FEW_SIDS), *stages.policy_lines(True, FEW_SIDS)]
        node.apply("\n".join([LOAD, *lines]))
        title = f"kernel memory of an idle node with {FEW_SIDS} SIDs and routes"
        return [Series("idle", title, "MiB", [kernel_mib(node)])]


def _prove_present(node: Node, kind: str, key: str) -> None:
    if len(node.ctl_json(f"{kind} show {key}")) != 1:
        raise ProofError(f"{node}: {kind} {key} is missing")


def _time_add(node: Node) -> float:
    """The `del` that makes room for the next round fails unless the SID was added."""
    (command,) = stages.COC_END.lines(1, 1)
    start = time.monotonic()
    node.ctl(command)
    milliseconds = 1e3 * (time.monotonic() - start)
    node.ctl(f"sid del {sid(1)}")
    return milliseconds
