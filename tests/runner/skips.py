"""Fails if the output of the test targets has a skip that is not expected: skips.py LIST LOG."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

from tap import REASON_SEPARATOR

# `make test-kernels` begins each line with its kernel. cmocka gives a skip's name and no reason.
TAP_SKIP = re.compile(r"(?P<kernel>\S*) *ok - (?P<test>\S+) # SKIP (?P<reasons>.*)")
CMOCKA_SKIP = re.compile(r"(?P<kernel>\S*?) *(not )?ok \d+ # SKIP (?P<test>\S+)")
ANY_SKIP = re.compile(r"# SKIP|\[ +SKIPPED +\]")
SUMMARY = re.compile(r"^\d+ passed, \d+ failed, (\d+) skipped$", re.MULTILINE)


@dataclass(frozen=True)
class Expected:
    kernel: str
    test: str
    reason: str

    def covers(self, kernel: str, test: str, reason: str) -> bool:
        matches = re.fullmatch(self.test, test) and re.fullmatch(self.reason, reason)
        return kernel == self.kernel and bool(matches)


def read_list(text: str) -> list[Expected]:
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    return [Expected(*line.split(maxsplit=2)) for line in lines]


def is_expected(line: str, expected: list[Expected]) -> bool:
    skip = TAP_SKIP.fullmatch(line) or CMOCKA_SKIP.fullmatch(line)
    return skip is not None and all(
        any(entry.covers(skip["kernel"] or "host", skip["test"], reason) for entry in expected)
        for reason in skip.groupdict().get("reasons", "none given").split(REASON_SEPARATOR)
    )


def complaints(log: str, expected: list[Expected]) -> list[str]:
    skips = [line for line in log.splitlines() if ANY_SKIP.search(line)]
    found = [f"unexpected skip: {line.strip()}" for line in skips if not is_expected(line, expected)]
    if (counted := sum(map(int, SUMMARY.findall(log)))) > len(skips):
        found.append(f"{counted} skips were counted, but only {len(skips)} named")
    return found


def main(list_path: str, log_path: str) -> int:
    log = Path(log_path).read_text(errors="replace")
    found = complaints(log, read_list(Path(list_path).read_text()))
    for complaint in found:
        print(complaint)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
