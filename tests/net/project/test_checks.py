"""The checks of CI can fail: on a skip that is not expected, and on a sanitizer's report."""

import os
import shutil
import sys
import tempfile
import unittest
from pathlib import Path

from cli_base import REPOSITORY
from lab.node import run

RUNNER = REPOSITORY / "tests/runner"
EXPECTED = r"""
# A comment
host  test_sample\.Sample\.test_it  no tap( device)?
6.1   test_old\..*  no PSP
"""
SAMPLE = """
import subprocess, unittest

class Sample(unittest.TestCase):
    def test_passes(self):
        pass

    def test_it(self):
        {body}
"""
FAULTY_PROGRAM = """
#include <limits.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
	char *volatile block = malloc(1);
	volatile int largest = INT_MAX;

	switch (argv[1][0]) {
	case 'o': block[1] = 0; break;
	case 'i': largest += argc; break;
	case 'l': for (int i = 0; i < 100; i++) block = malloc(1); break;
	}
	free(block);
	return 1;
}
"""


class RunnerTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_sample(self, body, *options):
        """Runs a copy of the runner, in a tree whose only tests are SAMPLE's."""
        tests = self.folder / "tests"
        shutil.copytree(RUNNER, tests / "runner", dirs_exist_ok=True)
        (tests / "net/subject").mkdir(parents=True, exist_ok=True)
        (tests / "net/subject/test_sample.py").write_text(SAMPLE.format(body=body))
        return run(sys.executable, str(tests / "runner/run.py"), *options, "net/", check=False)


class SkipsTest(RunnerTest):
    def check(self, log):
        (self.folder / "list").write_text(EXPECTED)
        (self.folder / "log").write_text(log)
        files = (str(self.folder / name) for name in ("list", "log"))
        result = run(sys.executable, str(RUNNER / "skips.py"), *files, check=False)
        self.assertEqual((result.returncode, result.stderr), (1 if result.stdout else 0, ""))
        return result.stdout

    def test_a_listed_skip_is_accepted(self):
        log = self.run_sample("self.skipTest('no tap')").stdout
        self.assertIn("1 passed, 0 failed, 1 skipped", log)
        self.assertEqual(self.check(log), "")
        self.assertEqual(self.check("6.1       ok - test_old.A.test_b # SKIP no PSP\n"), "")

    def test_another_reason_fails(self):
        log = self.run_sample("self.skipTest('no tap today')").stdout
        self.assertRegex(self.check(log), r"^unexpected skip: .*test_it # SKIP no tap today\n$")

    def test_a_listed_subtest_hides_no_other(self):
        body = "for why in 'no tap', 'busy':\n            with self.subTest(): self.skipTest(why)"
        self.assertIn("busy", self.check(self.run_sample(body).stdout))

    def test_another_test_or_kernel_fails(self):
        for line in (
            "     ok - test_sample.Sample.test_other # SKIP no tap",
            "     ok - test_old.A.test_b # SKIP no PSP",
            "6.12      ok - test_old.A.test_b # SKIP no PSP",
            "     not ok 3 # SKIP a_cmocka_case",
            "[  SKIPPED ] a_cmocka_case",
        ):
            with self.subTest(line):
                self.assertEqual(self.check(f"{line}\n"), f"unexpected skip: {line.strip()}\n")

    def test_a_skip_that_is_only_counted_fails(self):
        self.assertIn("only 0 named", self.check("5 passed, 0 failed, 1 skipped\n"))


class SanitizerTest(RunnerTest):
    def test_a_report_fails_a_file_whose_cases_pass(self):
        program = str(self.folder / "faulty")
        flags = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-xc")
        run(os.environ.get("CLANG", "clang"), *flags, "-", "-o", program, stdin=FAULTY_PROGRAM)
        for fault, report in {
            "none": "2 passed, 0 failed",
            "overrun": "heap-buffer-overflow",
            "integer": "signed integer overflow",
            "leak": "detected memory leaks",
        }.items():
            with self.subTest(fault):
                body = f"subprocess.run([{program!r}, {fault!r}], capture_output=True)"
                result = self.run_sample(body, "--sanitized")
                self.assertIn(report, result.stdout)
                self.assertEqual(result.returncode, int(fault != "none"))
