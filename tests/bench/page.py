"""Rewrites the measured parts of the two pages, and the chart, from a run's JSON."""

import argparse
import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import headlines
import report
from groups import BY_NAME
from report import Result
from setting import Setting

SHORT_PAGE, FULL_PAGE, CHART = "performance.md", "benchmark.md", "performance.svg"


@dataclass(frozen=True)
class Part:
    """What stands between two markers. It is rewritten from a run that has all of its groups."""

    page: str
    name: str
    groups: frozenset[str]

    def replace(self, page: str, text: str) -> str:
        begin, end = (f"<!-- {edge} {self.name} -->\n" for edge in ("begin", "end"))
        head, _, rest = page.partition(begin)
        _, found, tail = rest.partition(end)
        if not found:
            raise ValueError(f"{self.page} lacks the markers of its part '{self.name}'")
        return f"{head}{begin}\n{text}\n\n{end}{tail}"


LEARNING = Part(FULL_PAGE, "learning", frozenset({"learning"}))
MEASURED = Part(FULL_PAGE, "measured", frozenset(BY_NAME) - LEARNING.groups)
HEADLINES = Part(SHORT_PAGE, "headlines", MEASURED.groups)


def _markdown(table: report.Table) -> str:
    heading, *lines = (f"| {' | '.join(line)} |" for line in table)
    return "\n".join([heading, "|---" * len(table[0]) + "|", *lines])


def _other_ratios(results: list[Result]) -> report.Table:
    lines = [["Group", "Row", "Against", "Median (95% interval)"]]
    for result in results:
        for target in result.targets:
            if target.baseline and not headlines.is_headline(result, target.row, target.baseline):
                lines.append([result.group, target.row, target.baseline, result.text(target)])
    return lines


def _other_figures(results: list[Result]) -> report.Table:
    def rest(result: Result) -> Result:
        kept = [s for s in result.series if not headlines.is_headline(result, s.name, None)]
        return replace(result, series=kept)

    return report.figures_table([rest(result) for result in results])


def describe(part: Part, setting: Setting, results: list[Result]) -> str:
    command = "`sudo make bench`"
    if part is HEADLINES:
        picture = f"![The cost of a packet, as a multiple of a bare XDP redirect's]({CHART})"
        paragraphs = [_markdown(headlines.table(results)), picture]
    else:
        paragraphs = [_markdown(_other_ratios(results)), _markdown(_other_figures(results))]
    if part is MEASURED:
        command += f", {setting.rounds} rounds of {setting.packets:,} packets"
    if part is LEARNING:
        rounds = len(results[0]["learn-full"].rounds)
        command = f'`sudo make bench BENCH="--groups learning"`, {rounds} rounds'
    return "\n\n".join([f"{setting.hardware()}; {command}.", *paragraphs])


def read_run(path: Path) -> tuple[Setting, dict[Part, list[Result]]]:
    """The results of each part that the run has measured whole."""
    document = json.loads(path.read_text())
    setting, usual = Setting(**document["setting"]), Setting()
    results = [Result.from_json(each) for each in document["results"]]
    parts = {
        part: [result for result in results if result.group in part.groups]
        for part in (HEADLINES, MEASURED, LEARNING)
        if part.groups <= {result.group for result in results}
    }
    if not parts or (setting.hops, setting.shrink) != (usual.hops, usual.shrink):
        raise ValueError(f"{path} is not from a whole run; run: sudo make bench")
    return setting, parts


def rewrite(run: Path, folder: Path) -> None:
    setting, parts = read_run(run)
    texts = {part.page: (folder / part.page).read_text() for part in parts}
    for part, results in parts.items():
        texts[part.page] = part.replace(texts[part.page], describe(part, setting, results))
    if HEADLINES in parts:
        texts[CHART] = headlines.draw(parts[HEADLINES])
    for name, text in texts.items():
        (folder / name).write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench-docs", description=__doc__)
    parser.add_argument("run", type=Path, help="the JSON that `make bench` wrote")
    parser.add_argument("folder", type=Path, help="where the pages are")
    options = parser.parse_args()
    try:
        rewrite(options.run, options.folder)
    except (OSError, ValueError) as error:
        sys.exit(f"bench-docs: {error}")
    except (KeyError, TypeError):
        sys.exit(f"bench-docs: {options.run} is not this benchmark's JSON; run: sudo make bench")


if __name__ == "__main__":
    main()
