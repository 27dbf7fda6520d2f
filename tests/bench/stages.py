"""The kinds of hop: what turns a bare node of a chain into one, and what it must then count."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Address, IPv6Network
from pathlib import Path

import counters as c
import traffic
from counters import EGRESS, INGRESS
from lab import GSRV6CTL, Node
from traffic import BLOCK, CSID_BITS, sid

TOOL = str(Path(GSRV6CTL).with_name("bench-tool"))
SIDS = 1000
GATEWAY = "fe80::2"
LINK_MBITS = 100
TENANT_TABLE = 100
WEIGHTS = (1, 2, 3, 4)

STRUCTURE = f"lblen {BLOCK.prefixlen} nflen {CSID_BITS}"
COC = f"flavors replace-csid {STRUCTURE}"


@dataclass(frozen=True)
class Stage:
    # The node already routes all the traffic onward.
    setup: Callable[[Node], None]
    proof: c.Proof


@dataclass(frozen=True)
class Behavior:
    """The words after a SID in `sid add`, and the SID of a node and function."""

    words: str
    address: Callable[[int, int], IPv6Address] = sid

    def lines(self, place: int, count: int = SIDS) -> Iterable[str]:
        return (f"sid add {self.address(place, n)} {self.words}" for n in range(1, count + 1))

    def counter(self, place: int) -> c.Counter:
        return c.sid_packets(self.address(place, 1))


COC_END = Behavior(f"action End {COC}")
NEXT_END = Behavior("action End flavors next-csid", traffic.next_sid)
PLAIN_END = Behavior(f"action End {STRUCTURE}")
END_DT4 = Behavior(f"action End.DT4 {STRUCTURE}")

IN_TC: c.Proof = {
    c.event("xdp-forwarded"): c.none,
    c.event("tc-forwarded"): c.all_but_detours,
    c.event("via-neighbor"): c.only_detours,
}
FORWARDED_IN: dict[str, c.Proof] = {
    "native": {
        c.event("xdp-forwarded"): c.all_but_detours,
        c.event("handed-on"): c.only_detours,
        c.event("tc-forwarded"): c.only_detours,
    },
    "tc": IN_TC | {c.TRANSMITTED: c.every_packet_and_chatter},
    "peer": IN_TC | {c.TRANSMITTED: c.detours_and_chatter},
}
SLOW_PATH = c.event("slow-path")
FAST: c.Proof = {SLOW_PATH: c.few(c.CHATTER)}
# A multipath route, or many hosts, take some thousands of packets to learn.
FAST_ONCE_LEARNED: c.Proof = {SLOW_PATH: c.few(20_000)}
# For more destinations than the caches hold.
UNCACHED: c.Proof = {SLOW_PATH: c.some}
BY_THE_KERNEL: c.Proof = {c.KERNEL_FORWARDED: c.every_packet}
SEEN_IN: dict[str, c.Proof] = {
    "native": {c.XDP_PACKETS: c.every_packet_and_chatter},
    "tc": {c.TC_PACKETS: c.every_packet_and_chatter},
}


def configured(mode: str, lines: Callable[[], Iterable[str]]) -> Callable[[Node], None]:
    """Loads both devices, as a router would."""
    return lambda node: node.apply("\n".join([f"load {INGRESS} {EGRESS} mode {mode}", *lines()]))


def _gsrv6(mode: str, lines: Callable[[], Iterable[str]], proof: c.Proof) -> Stage:
    only_ours: c.Proof = {c.DROPS: c.none, c.KERNEL_FORWARDED: c.none}
    return Stage(configured(mode, lines), FAST | proof | only_ours | FORWARDED_IN[mode])


def endpoint(mode: str, behavior: Behavior, place: int, sids: int = SIDS) -> Stage:
    proof: c.Proof = {behavior.counter(place): c.every_packet}
    return _gsrv6(mode, lambda: behavior.lines(place, sids), proof)


def two_sids(place: int, action: str) -> Stage:
    """A NEXT-CSID hop, one of whose SIDs has another action. The traffic visits that one second."""
    second = traffic.next_sid(place, traffic.SECOND_FUNCTION)
    lines = list(NEXT_END.lines(place))
    lines[traffic.SECOND_FUNCTION - 1] = f"sid add {second} action {action} flavors next-csid"
    counters = NEXT_END.counter(place), c.sid_packets(second)
    return _gsrv6("native", lambda: lines, dict.fromkeys(counters, c.every_packet))


def endpoint_hit_at_random(sids: int) -> Stage:
    proof = {c.SIDS_HIT: c.spread_over(sids)} | UNCACHED
    return _gsrv6("native", lambda: COC_END.lines(1, sids), proof)


def _neighbors(addresses: Iterable[object]) -> Iterable[str]:
    for number, address in enumerate(addresses, 1):
        mac = traffic.neighbor_mac(number)
        yield f"neighbor add {address} dev {EGRESS} lladdr {mac} nud permanent"


def _with_next_hops(commands: list[str], stage: Stage) -> Stage:
    def setup(node: Node) -> None:
        node.ip(*commands)
        stage.setup(node)

    return Stage(setup, stage.proof | FAST_ONCE_LEARNED)


def multipath(place: int, next_hops: int) -> Stage:
    """A COC hop whose kernel route has so many gateways, each with its own MAC address."""
    gateways = [f"fe80::1:{number:x}" for number in range(next_hops)]
    members = " ".join(f"nexthop via {gateway} dev {EGRESS}" for gateway in gateways)
    commands = [*_neighbors(gateways), f"route replace {traffic.DOMAIN} {members}"]
    return _with_next_hops(commands, endpoint("native", COC_END, place))


def tenant_egress(network: IPv4Network | IPv6Network, hosts: int) -> Stage:
    """Decapsulates into a table whose network is on the link. The main table does not have it."""
    commands = [
        f"route del {network}",
        f"route add {network} dev {EGRESS} table {TENANT_TABLE}",
        *_neighbors(network[1 + number] for number in range(hosts)),
    ]
    behavior = Behavior(f"action End.DT{network.version} table {TENANT_TABLE} {STRUCTURE}")
    return _with_next_hops(commands, endpoint("native", behavior, 1))


def policy_lines(compressed: bool, routes: int) -> Iterable[str]:
    """A policy of ten SIDs, and so many IPv6 prefixes that take it."""
    segments = ",".join(str(sid(node)) for node in traffic.PATH)
    yield f"set source {traffic.SOURCE}"
    if compressed:
        yield f"remote add {segments} {COC}"
    yield f"policy add ten segs {segments}"
    for number in range(routes):
        yield f"route add {traffic.customer_prefix(number)}/{traffic.ROUTE_LENGTH} policy ten"


def headend(mode: str, compressed: bool, routes: int = 0) -> Stage:
    """Steers so many IPv6 prefixes, or else the IPv4 customer."""

    def lines() -> Iterable[str]:
        yield from policy_lines(compressed, routes)
        if not routes:
            yield f"route add {traffic.CUSTOMER4} policy ten"

    proof: c.Proof = {c.POLICY_PACKETS: c.every_packet}
    return _gsrv6(mode, lines, proof | UNCACHED if routes else proof)


def weighted_headend() -> Stage:
    """Its paths of ten SIDs differ in the function of the first, which counts from 1."""
    firsts = [str(sid(traffic.PATH[0], function)) for function in range(1, len(WEIGHTS) + 1)]
    rest = [str(sid(node)) for node in traffic.PATH[1:]]
    lines = [
        f"set source {traffic.SOURCE}",
        f"remote add {','.join(firsts + rest)} {COC}",
        *(
            f"policy add four path p{number} segs {','.join([first, *rest])} weight {weight}"
            for number, (first, weight) in enumerate(zip(firsts, WEIGHTS))
        ),
        f"route add {traffic.CUSTOMER4} policy four",
    ]
    return _gsrv6("native", lambda: lines, {c.POLICY_PACKETS: c.every_packet})


def rate_limited(stage: Stage) -> Stage:
    def setup(node: Node) -> None:
        stage.setup(node)
        limit = f"root tbf rate {LINK_MBITS}mbit burst 4k limit 1m"
        node.run("tc", "qdisc", "add", "dev", EGRESS, *limit.split())

    return Stage(setup, stage.proof | {c.SHAPED: c.every_packet_and_chatter, c.HELD_BACK: c.some})


def bystander(mode: str, place: int) -> Stage:
    """A node with SIDs, none of which the traffic is for."""
    untouched = {c.event(name): c.none for name in ("xdp-forwarded", "tc-forwarded", "handed-on")}
    setup = configured(mode, lambda: COC_END.lines(place))
    return Stage(setup, {**BY_THE_KERNEL, **SEEN_IN[mode], **untouched})


def _attached(program: str) -> Callable[[Node], None]:
    """Attaches to both devices too, since an XDP program changes its veth's offloads."""

    def setup(node: Node) -> None:
        ingress, egress = node.ports
        node.run(TOOL, "attach", program, ingress, egress)
        node.run(TOOL, "attach", program, egress, ingress)

    return setup


FLOORS = {
    "native": Stage(_attached("floor_xdp"), {c.XDP_REDIRECTS: c.every_packet_and_chatter}),
    "tc": Stage(_attached("floor_tc"), SEEN_IN["tc"] | {c.TRANSMITTED: c.every_packet_and_chatter}),
    "peer": Stage(_attached("floor_peer"), SEEN_IN["tc"] | {c.TRANSMITTED: c.detours_and_chatter}),
}
SPACER = Stage(_attached("spacer_xdp"), FLOORS["native"].proof)
PASSES = {
    "native": Stage(_attached("pass_xdp"), BY_THE_KERNEL | SEEN_IN["native"]),
    "tc": Stage(_attached("pass_tc"), BY_THE_KERNEL | SEEN_IN["tc"]),
}


def plain_lookup(first: IPv6Address, length: int, count: int) -> Stage:
    """Its program redirects only what both of its lookups find."""

    def setup(node: Node) -> None:
        node.run(TOOL, "lookup", INGRESS, str(first), str(length), str(count), str(sid(2)))
        node.run(TOOL, "attach", "pass_xdp", EGRESS, INGRESS)

    return Stage(setup, {c.XDP_REDIRECTS: c.every_packet})


def kernel_end(place: int) -> Stage:
    def setup(node: Node) -> None:
        node.sysctl({f"net.ipv6.conf.{device}.seg6_enabled": 1 for device in ("all", INGRESS)})
        node.ip(*(f"route add local {sid(place, n)} dev lo" for n in range(1, SIDS + 1)))

    return Stage(setup, BY_THE_KERNEL)


def kernel_routes(place: int) -> Stage:
    """The routes lie beside the one that the traffic takes, which leads to the last SID."""

    def setup(node: Node) -> None:
        prefixes = (f"{sid(place, n)}/{traffic.SID_LENGTH}" for n in range(1, SIDS + 1))
        node.ip(*(f"route add {prefix} via {GATEWAY} dev {EGRESS}" for prefix in prefixes))

    return Stage(setup, BY_THE_KERNEL)
