"""The chains that the benchmark can build. groups.py says which are compared with which."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from ipaddress import IPv4Network, IPv6Network

import stages as s
import traffic as t
from flows import FLOWS, Flows
from row import BARE, Row
from setting import MAX_ROUTES, MAX_SIDS, Setting
from stages import Stage

FEW_SIDS = 16
HOSTS, FEWEST_HOSTS = 1000, 4
NEXT_HOPS = (2, 16)
ADJACENT = t.DOMAIN[2]
# The byte of an address at which a SID's function or a customer's prefix is numbered.
SID_BYTE, PREFIX_BYTE = t.BLOCK.prefixlen // 8, t.CUSTOMER6.prefixlen // 8

COC, PLAIN_SRH, PLAIN_IPV6 = map(t.transit, (t.replace_csid, t.full_srh, t.no_srh))
NEXT = t.transit(t.next_csid)
STEERED = t.steered(t.customer4, t.replace_csid)
FLOOR_TITLES = {
    "native": "XDP that only calls bpf_redirect",
    "tc": "tc that only calls bpf_redirect",
    "peer": "tc that only calls bpf_redirect_peer",
}


def _each(hops: int, stage: Callable[[int], Stage]) -> list[Stage]:
    return [stage(place) for place in range(1, hops + 1)]


def _ends(hops: int, mode: str, behavior: s.Behavior) -> list[Stage]:
    return _each(hops, lambda place: s.endpoint(mode, behavior, place))


def _end_rows(hops: int, mode: str) -> Iterator[Row]:
    for name, title, behavior, frames in (
        ("coc", "COC", s.COC_END, COC),
        ("next", "NEXT-CSID", s.NEXT_END, NEXT),
        ("end", "plain End", s.PLAIN_END, PLAIN_SRH),
    ):
        ends = _ends(hops, mode, behavior)
        yield Row(f"{name}-{mode}", f"{title} hop, {mode}", ends, frames, mode)


def _baseline_rows(hops: int) -> Iterator[Row]:
    for mode, title in FLOOR_TITLES.items():
        yield Row(f"floor-{mode}", title, [s.FLOORS[mode]] * hops, BARE, mode)
    title = f"{FLOOR_TITLES['native']}, a single hop"
    yield Row("floor-native-single", title, [s.FLOORS["native"]], BARE)
    yield Row("kernel-end", "the kernel's SRH End", _each(hops, s.kernel_end), PLAIN_SRH, "tc")
    title = "the kernel's plain IPv6 forwarding"
    yield Row("kernel-ipv6", title, [s.kernel_routes(1)], PLAIN_IPV6, "tc")


def _same_node_rows(hops: int) -> Iterator[Row]:
    stages = _each(hops, lambda place: s.two_sids(place, f"End.X nh6 {ADJACENT}"))
    yield Row("un-ua", "a uN and a uA of one node, native", stages, t.transit(t.two_sids_a_node, 2))
    frames = t.decapsulated_by_second_sid(t.customer4, 1)
    yield Row("un-udt4", "a uN and a uDT4 of one node, native", [s.two_sids(1, "End.DT4")], frames)
    title = "NEXT-CSID hop, native, a single hop"
    yield Row("next-native-single", title, _ends(1, "native", s.NEXT_END), NEXT)


def _multipath_row(hops: int, count: int) -> Row:
    title = f"COC hop over {count} next hop{'s' * (count > 1)}, native"
    stages, frames = _each(hops, lambda place: s.multipath(place, count)), t.to_first_neighbor(COC)
    return Row(f"multipath-{count}", title, stages, frames, neighbors=count, spaced=True)


def _foreign_rows(hops: int, mode: str) -> Iterator[Row]:
    bystanders = _each(hops, lambda place: s.bystander(mode, place))
    yield Row(f"foreign-{mode}", f"traffic that is not ours, {mode}", bystanders, PLAIN_IPV6, "tc")
    title = f"the same under a program that only passes, {mode}"
    yield Row(f"pass-{mode}", title, [s.PASSES[mode]] * hops, PLAIN_IPV6, "tc")


def _scattered(row: Row) -> Row:
    name, title = f"{row.name}-scattered", f"{row.title}, to {FLOWS:,} destinations"
    return replace(row, name=name, title=title, flows=Flows(FLOWS, FLOWS, SID_BYTE))


def _edge_rows() -> Iterator[Row]:
    headend = [s.headend("native", compressed=True)]
    yield Row("headend", "headend with ten SIDs, native", headend, STEERED, unknown=(t.FLOW_LABEL,))
    egress = [s.endpoint("native", s.END_DT4, 1)]
    yield Row("end-dt4", "End.DT4, native", egress, t.decapsulated(t.customer4, 1))
    paths = len(s.WEIGHTS)
    first_sid = t.DESTINATION_AT + SID_BYTE, (1 << paths.bit_length()) - 1
    title, unknown = f"headend with {paths} weighted paths, native", (t.FLOW_LABEL, first_sid)
    yield Row("weighted", title, [s.weighted_headend()], STEERED, unknown=unknown, paths=paths)


def _tenant_row(network: IPv4Network | IPv6Network, customer: t.Customer, hosts: int) -> Row:
    return Row(
        f"tenant-dt{network.version}",
        f"End.DT{network.version} into a table of {hosts:,} hosts, native",
        [s.tenant_egress(network, hosts)],
        t.to_first_neighbor(t.decapsulated(customer, 1)),
        flows=Flows(FLOWS, hosts, network.max_prefixlen // 8 - 4),
        neighbors=hosts,
    )


def _lookup_row(name: str, stage: Stage, like: Row) -> Row:
    title = f"LPM and FIB lookup, {like.flows.destinations:,} prefixes at random"
    return Row(name, title, [stage], t.untouched(like.frames), flows=like.flows)


def _sid_table_rows(sids: int) -> Iterator[Row]:
    for name, count in (("hot-of-many", sids), ("hot-of-few", FEW_SIDS)):
        stage = s.endpoint("native", s.COC_END, 1, count)
        yield Row(name, f"{count:,} SIDs, one hot", [stage], COC)
    stage, flows = s.endpoint_hit_at_random(sids), Flows(FLOWS, sids, SID_BYTE)
    ours = Row("random-sids", f"{sids:,} SIDs at random", [stage], COC, flows=flows)
    yield ours
    yield _lookup_row("lookup-sids", s.plain_lookup(t.sid(1), t.SID_LENGTH, sids), ours)


def _route_table_rows(routes: int) -> Iterator[Row]:
    ours = Row(
        "random-routes",
        f"{routes:,} routes at random",
        [s.headend("native", compressed=True, routes=routes)],
        t.steered(t.customer6, t.replace_csid),
        unknown=(t.FLOW_LABEL,),
        flows=Flows(FLOWS, routes, PREFIX_BYTE),
    )
    yield ours
    stage = s.plain_lookup(t.customer_prefix(0), t.ROUTE_LENGTH, routes)
    yield _lookup_row("lookup-routes", stage, ours)


def _ten_sid_rows(hops: int, compressed: bool) -> Iterator[Row]:
    kind = "compressed" if compressed else "plain"
    frames = t.steered(t.customer4, t.replace_csid if compressed else t.reduced_srh)
    ends = _ends(hops, "native", s.COC_END if compressed else s.PLAIN_END)
    title = f"ten SIDs {kind}, a headend and {hops} hops"
    path = [s.headend("native", compressed), *ends]
    yield Row(f"rate-{kind}", title, path, frames, None, (t.FLOW_LABEL,))
    # XDP bypasses qdiscs.
    limited = [s.rate_limited(s.headend("tc", compressed))]
    title = f"ten SIDs {kind}, goodput at {s.LINK_MBITS} Mbit/s"
    yield Row(f"goodput-{kind}", title, limited, frames, None, (t.FLOW_LABEL,))


def all_rows(setting: Setting) -> dict[str, Row]:
    hops, hosts = setting.hops, max(HOSTS // setting.shrink, FEWEST_HOSTS)
    ends = [row for mode in FLOOR_TITLES for row in _end_rows(hops, mode)]
    twinned = [
        *ends,
        *_edge_rows(),
        _tenant_row(t.CUSTOMER4, t.customer4, hosts),
        _tenant_row(t.CUSTOMER6, t.customer6, hosts),
        _multipath_row(hops, 1),
    ]
    plain = [
        *twinned,
        *_baseline_rows(hops),
        *_same_node_rows(hops),
        *(_multipath_row(hops, count) for count in NEXT_HOPS),
    ]
    batched = {
        row.name: row.in_batches()
        for row in plain
        if row.lead == "native" or row.name == "kernel-end"
    }
    twinned += [batched[row.name] for row in twinned if row.name in batched]
    foreign = [row for mode in s.PASSES for row in _foreign_rows(hops, mode)]
    rows = [
        *plain,
        *batched.values(),
        *(row.with_one_flow() for row in twinned),
        *foreign,
        *(_scattered(row) for row in _foreign_rows(hops, "native")),
        *_sid_table_rows(MAX_SIDS // setting.shrink),
        *_route_table_rows(MAX_ROUTES // setting.shrink),
        *(row for compressed in (True, False) for row in _ten_sid_rows(hops, compressed)),
        *(row.on_two_cores() for row in plain if row.name in ("coc-native", "floor-native")),
    ]
    return {row.name: row for row in rows}
