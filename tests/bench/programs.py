"""Each behaviour's time in the program alone, under BPF_PROG_TEST_RUN."""

import json
import time
from dataclasses import dataclass

import counters as c
import stages as s
import traffic as t
from chain import join, spawn_tool
from control import LOAD, tc_program_ids
from counters import INGRESS
from flows import MANY
from lab import Lab, Node
from lab.node import COMMAND_TIMEOUT
from report import Series
from rows import COC, NEXT, PLAIN_IPV6, PLAIN_SRH
from setting import Setting

ROUNDS_DIVISOR = 10
# By hook: XDP_REDIRECT and TC_ACT_REDIRECT; XDP_PASS and TC_ACT_UNSPEC.
SENT = {"xdp": 4, "tc": 7}
PASSED = {"xdp": 2, "tc": 0xFFFFFFFF}


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    lines: list[str]
    before: bytes
    after: bytes
    # What counts the packet. Without one, it is the kernel's.
    counter: c.Counter | None
    unknown: tuple[t.Unknown, ...] = ()


def _endpoint(name: str, title: str, behavior: s.Behavior, place: int, frames: t.Traffic) -> Case:
    """The cases share a node, so each takes another place on the path."""
    lines = list(behavior.lines(place))
    return Case(name, title, lines, frames(place - 1), frames(place), behavior.counter(place))


def _egress(action: str, customer: t.Customer, place: int) -> Case:
    behavior, frames = s.Behavior(f"action {action} {s.STRUCTURE}"), t.decapsulated(customer, place)
    name, lines = action.lower().replace(".", "-"), list(behavior.lines(place))
    return Case(name, action, lines, frames(0), frames(1), behavior.counter(place))


def _headend(name: str, title: str, lines: list[str], customer: t.Customer) -> Case:
    frames = t.steered(customer, t.replace_csid)
    return Case(name, title, lines, frames(0), frames(1), c.POLICY_PACKETS, (t.FLOW_LABEL,))


def _endpoint_cases() -> list[Case]:
    adjacency = s.Behavior(f"action End.X nh6 {t.SOURCE + 1} {s.COC}")
    return [
        _endpoint("coc", "End with COC", s.COC_END, 1, COC),
        _endpoint("coc-x", "End.X with COC", adjacency, 3, COC),
        _endpoint("next", "End with NEXT-CSID", s.NEXT_END, 5, NEXT),
        _endpoint("end", "plain End", s.PLAIN_END, 7, PLAIN_SRH),
        _egress("End.DT4", t.customer4, 11),
        _egress("End.DT6", t.customer6, 12),
        Case("foreign", "traffic that is not ours", [], PLAIN_IPV6(0), PLAIN_IPV6(0), None),
    ]


def _headend_cases() -> list[Case]:
    route4 = [f"route add {t.CUSTOMER4} policy ten"]
    return [
        _headend("headend4", "headend, ten SIDs, IPv4", route4, t.customer4),
        _headend("headend6", "headend, ten SIDs, IPv6", list(s.policy_lines(True, 1)), t.customer6),
    ]


def _proof(case: Case, hook: str) -> c.Proof:
    """tc takes each of XDP's detours, which are extra to the packets that were timed."""
    if not case.counter:
        return {c.event(f"{hook}-forwarded"): c.none, c.event("handed-on"): c.none, c.DROPS: c.none}
    return {
        case.counter: lambda sent: (sent.packets, sent.packets + sent.detours),
        c.event(f"{hook}-forwarded"): c.every_packet,
        c.event("via-neighbor"): c.only_detours,
        c.DROPS: c.none,
    }


def _time(node: Node, case: Case, hook: str, setting: Setting) -> Series:
    (tc,) = tc_program_ids(node, INGRESS)
    xdp = node.ip_json(f"link show dev {INGRESS}")[0]["xdp"]["prog"]["id"] if hook == "xdp" else 0
    verdict, rounds = (SENT if case.counter else PASSED)[hook], setting.fewer_rounds(ROUNDS_DIVISOR)
    numbers = map(str, (xdp, tc, verdict, rounds, setting.packets))
    mask = t.mask(case.after, *case.unknown, *MANY.unknown(case.before, case.after))
    words = ["time", INGRESS, *numbers, *map(bytes.hex, (case.before, case.after, mask))]

    proof = _proof(case, hook)
    before, start = {counter: counter.read(node) for counter in proof}, time.monotonic()
    process = spawn_tool(node, words, MANY, case.before)
    output, errors = process.communicate(timeout=COMMAND_TIMEOUT)
    if process.returncode:
        raise c.ProofError(f"{case.name}-{hook}: {errors.strip()}")
    c.prove(node, proof, c.Sent.since(start, rounds * setting.packets), before)
    answers = [json.loads(line) for line in output.splitlines()]
    if any(each["changes"] != setting.packets for each in answers):
        raise c.ProofError(f"{case.name}-{hook}: two runs in a row had the same flow")
    times = [each["ns"] - each["empty"] for each in answers]
    return Series(f"{case.name}-{hook}", f"{case.title}, {hook} program alone", "ns", times)


def measure(lab: Lab, setting: Setting) -> list[Series]:
    node = lab.router("programs")
    join(lab, node, node)
    series = []
    for cases in (_endpoint_cases(), _headend_cases()):
        lines = [line for case in cases for line in case.lines]
        node.apply("\n".join([LOAD, *lines]))
        series += [_time(node, case, hook, setting) for case in cases for hook in SENT]
    return series
