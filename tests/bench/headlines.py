"""The few figures that docs/performance.md shows, in its words."""

from dataclasses import dataclass

import chart
import report
from report import Result, Table, Target


@dataclass(frozen=True)
class Headline:
    group: str
    row: str
    baseline: str | None
    work: str
    against: str = ""

    def find(self, results: list[Result]) -> tuple[Result, Target] | None:
        """A group that was skipped has no figures."""
        for result in results:
            for target in result.targets if result.group == self.group else ():
                if (target.row, target.baseline) == (self.row, self.baseline):
                    return result, target
        return None


def _batched(group: str, row: str, baseline: str, work: str, against: str) -> Headline:
    return Headline(
        f"batched-{group}".rstrip("-"),
        f"batched-{row}",
        f"batched-{baseline}",
        f"{work}, `native`, batched",
        against,
    )


BARE, KERNEL, ONE_FLOW = "a bare XDP redirect", "the kernel's SRH End", "the same with one flow"
HEADLINES = (
    _batched("", "coc-native", "floor-native", "COC hop", BARE),
    _batched("", "next-native", "floor-native", "NEXT-CSID hop", BARE),
    _batched("", "end-native", "floor-native", "Plain End hop", BARE),
    _batched("edge", "headend", "floor-native-single", "Headend with ten SIDs", BARE),
    _batched("edge", "end-dt4", "floor-native-single", "End.DT4", BARE),
    _batched("", "coc-native", "kernel-end", "COC hop", KERNEL),
    _batched("flows-native", "coc-native", "coc-native-one-flow", "COC hop", ONE_FLOW),
    _batched("tenant", "tenant-dt4", "tenant-dt4-one-flow", "End.DT4 to 1,000 hosts", ONE_FLOW),
    _batched(
        "multipath",
        "multipath-16",
        "multipath-1-one-flow",
        "COC hop over 16 next hops",
        "one next hop and one flow",
    ),
    *(
        Headline(mode, f"coc-{mode}", "kernel-end", f"COC hop, `{mode}`, one at a time", KERNEL)
        for mode in ("native", "tc", "peer")
    ),
    Headline(
        "foreign-native",
        "foreign-native",
        "pass-native",
        "Other traffic, `native`, one at a time",
        "an XDP program that only passes",
    ),
    Headline("failover", "failover", None, "Traffic lost in a failover, S-BFD at 10 ms x 3"),
    Headline("idle", "idle", None, "Kernel memory of an idle node"),
)

# A name, and the group, row and floor of its cost. Each is batched.
BARS = (
    ("COC hop", "batched", "coc-native", "floor-native"),
    ("NEXT-CSID hop", "batched", "next-native", "floor-native"),
    ("Plain End hop", "batched", "end-native", "floor-native"),
    ("Headend with ten SIDs", "batched-edge", "headend", "floor-native-single"),
    ("End.DT4", "batched-edge", "end-dt4", "floor-native-single"),
    ("The kernel's SRH End", "batched", "kernel-end", "floor-native"),
)


def is_headline(result: Result, row: str, baseline: str | None) -> bool:
    return any((h.group, h.row, h.baseline) == (result.group, row, baseline) for h in HEADLINES)


def table(results: list[Result]) -> Table:
    lines = [["Work", "Against", "Median (95% interval)"]]
    for headline in HEADLINES:
        found = headline.find(results)
        figure = found[0].text(found[1], "times the cost") if found else "not measured"
        lines.append([headline.work, headline.against, figure])
    return lines


def draw(results: list[Result]) -> str:
    measured = {result.group: result for result in results if not result.skipped}
    bars = [chart.Bar("A bare XDP redirect", 1, is_reference=True)]
    for name, group, row, floor in BARS:
        if result := measured.get(group):
            costs = (result[f"batched-{each}"].rounds for each in (row, floor))
            if ratio := report.paired_ratio(*costs):
                bars.append(chart.Bar(name, ratio.median, is_reference=row == "kernel-end"))
    title = "The cost of a packet: 65,536 flows, batched, over veth"
    return chart.bar_chart(title, "Times the cost of a bare XDP redirect; less is better", bars)
