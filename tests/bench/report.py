"""From each round's figures to medians, paired ratios and tables."""

import math
import random
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

CONFIDENCE = 0.95
Figure = TypeVar("Figure")


class Unavailable(Exception):
    """This machine cannot measure a group. The message says why."""


def interleave(rounds: int, probes: Mapping[str, Callable[[], Figure]]) -> dict[str, list[Figure]]:
    """Calls each probe once a round, in a changing order, so that all meet the same drift."""
    figures: dict[str, list[Figure]] = {name: [] for name in probes}
    shuffler = random.Random(0)
    for _ in range(rounds):
        for name in shuffler.sample(list(probes), len(probes)):
            figures[name].append(probes[name]())
    return figures


@dataclass(frozen=True)
class Series:
    """One row's figure in each round."""

    name: str
    title: str
    unit: str
    rounds: list[float]


@dataclass(frozen=True)
class Target:
    """Bounds on a row, or on its ratio to a baseline. With no bounds it is only reported."""

    row: str
    baseline: str | None = None
    at_most: float | None = None
    at_least: float | None = None
    # Divides the baseline by the row, for a cost that should be so many times lower.
    as_fast: bool = False

    def holds(self, value: float) -> bool:
        too_low = self.at_least is not None and value < self.at_least
        too_high = self.at_most is not None and value > self.at_most
        return not (too_low or too_high)

    def text(self) -> str:
        if self.at_most is not None:
            return f"at most {self.at_most:g}"
        return f"at least {self.at_least:g}" if self.at_least is not None else ""


@dataclass(frozen=True)
class Estimate:
    """A median, and its confidence interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        """The sign test's interval, which assumes no distribution. Few values give their range."""
        ordered, count = sorted(values), len(values)
        outside, tail = 0, 1
        while (tail := tail + math.comb(count, outside + 1)) / 2**count <= (1 - CONFIDENCE) / 2:
            outside += 1
        return cls(statistics.median(ordered), ordered[outside], ordered[-1 - outside])

    def text(self) -> str:
        digits = 0 if abs(self.median) >= 100 else 1 if abs(self.median) >= 10 else 2
        if self.low == self.high:
            return f"{self.median:,.{digits}f}"
        return f"{self.median:,.{digits}f} ({self.low:,.{digits}f} to {self.high:,.{digits}f})"


def paired_ratio(dividends: Sequence[float], divisors: Sequence[float]) -> Estimate | None:
    """Divides round by round, so that drift cancels. None means that noise drowns the figures.

    Noise can make a cost seem negative. Such rounds count as extremes, since leaving them out
    would shift the median.
    """
    ratio = Estimate.of([a / b if b > 0 else math.inf for a, b in zip(dividends, divisors)])
    return ratio if ratio.low > 0 and ratio.high < math.inf else None


def verdict(target: Target, estimate: Estimate | None) -> str:
    if not estimate:
        return "too noisy"
    if not target.text():
        return ""
    word = "met" if target.holds(estimate.median) else "NOT MET"
    certain = target.holds(estimate.low) == target.holds(estimate.high)
    return word if certain else f"{word}, within noise"


@dataclass(frozen=True)
class Result:
    """What one group measured, or why it did not."""

    group: str
    series: list[Series] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    skipped: str | None = None

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Result":
        series = [Series(**each) for each in fields["series"]]
        targets = [Target(**each) for each in fields["targets"]]
        return cls(fields["group"], series, targets, fields["skipped"])

    def __getitem__(self, name: str) -> Series:
        return next(each for each in self.series if each.name == name)

    def estimate(self, target: Target) -> Estimate | None:
        ours = self[target.row].rounds
        if not target.baseline:
            return Estimate.of(ours)
        theirs = self[target.baseline].rounds
        return paired_ratio(theirs, ours) if target.as_fast else paired_ratio(ours, theirs)

    def text(self, target: Target, times: str = "times") -> str:
        estimate = self.estimate(target)
        if not estimate:
            return "too noisy"
        unit = times if target.baseline else self[target.row].unit
        return f"{estimate.text()} {'times as fast' if target.as_fast else unit}"


Table = list[list[str]]


def figures_table(results: list[Result]) -> Table:
    lines = [["Group", "Row", "Work", "Median (95% interval)", "Unit"]]
    for result in results:
        if result.skipped:
            lines.append([result.group, "", f"SKIPPED: {result.skipped}", "", ""])
        for each in result.series:
            figure = Estimate.of(each.rounds).text()
            lines.append([result.group, each.name, each.title, figure, each.unit])
    return lines


def _targets_table(results: list[Result]) -> Table:
    lines = [["Work", "Against", "Median (95% interval)", "Target", "Result"]]
    for result in results:
        for target in result.targets:
            estimate = result.estimate(target)
            figure, word = result.text(target) if estimate else "", verdict(target, estimate)
            lines.append([target.row, target.baseline or "", figure, target.text(), word])
    return lines


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def render(results: list[Result]) -> str:
    tables = figures_table(results), _targets_table(results)
    return "\n\n".join(_aligned(table) for table in tables if len(table) > 1)
