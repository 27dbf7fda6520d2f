"""Runs one file of unittest cases and reports them in TAP, as cmocka does.

Usage: tap.py FILE [PATTERN...], where a pattern is a part of a case's name.
"""

import importlib
import sys
import unittest
from pathlib import Path
from typing import Iterator

# Between the reasons of a case in which several subtests were skipped.
REASON_SEPARATOR = "; "


class TapResult(unittest.TestResult):
    """Prints one line per case, however many subtests it has."""

    def stopTest(self, test: unittest.TestCase) -> None:
        super().stopTest(test)
        self.report(test.id())

    def startTest(self, test: unittest.TestCase) -> None:
        self.report_fixtures()
        super().startTest(test)

    def report_fixtures(self) -> None:
        """Reports what went wrong between cases, in setUpClass and the like."""
        if not self.wasSuccessful() or self.skipped:
            self.report("fixture")

    def report(self, name: str) -> None:
        problems = self.errors + self.failures
        if not self.wasSuccessful():
            print(f"not ok - {name}")
            for test, text in problems:
                print("\n".join(f"# {line}" for line in f"{test}\n{text}".splitlines()))
        elif self.skipped or self.expectedFailures:
            reasons = [reason for _, reason in self.skipped]
            reasons += ["expected to fail"] * len(self.expectedFailures)
            print(f"ok - {name} # SKIP {REASON_SEPARATOR.join(dict.fromkeys(reasons))}")
        else:
            print(f"ok - {name}")
        sys.stdout.flush()
        for outcomes in (self.errors, self.failures, self.skipped, self.expectedFailures):
            outcomes.clear()
        self.unexpectedSuccesses.clear()


def cases_of(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from cases_of(test)
        else:
            yield test


def main() -> None:
    path, patterns = Path(sys.argv[1]), sys.argv[2:] or [""]
    sys.path.insert(0, str(path.parent))
    suite = unittest.defaultTestLoader.loadTestsFromModule(importlib.import_module(path.stem))
    cases = [case for case in cases_of(suite) if any(part in case.id() for part in patterns)]
    print(f"1..{len(cases)}", flush=True)
    result = TapResult()
    unittest.TestSuite(cases).run(result)
    result.report_fixtures()


if __name__ == "__main__":
    main()
