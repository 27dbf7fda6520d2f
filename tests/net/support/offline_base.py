"""For the commands that work on files alone."""

import tempfile
import unittest
from pathlib import Path

from lab import GSRV6CTL
from lab.node import run


def commands_of(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


def notes_of(text):
    return [line.removeprefix("# ") for line in text.splitlines() if line.startswith("#")]


class OfflineTest(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def file(self, content, name="node.conf"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    def ctl(self, *words, stdin=""):
        return run(GSRV6CTL, *words, stdin=stdin, check=False)

    def output(self, *words, stdin=""):
        result = self.ctl(*words, stdin=stdin)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def assert_refused(self, fragment, *words):
        result = self.ctl(*words)
        self.assertEqual((result.returncode, result.stdout), (1, ""), result.stderr)
        self.assertRegex(result.stderr, r"\A[^\n]+\n\Z")
        self.assertIn(fragment, result.stderr)

    def assert_applies(self, text):
        self.output("-c", "apply", "-", stdin=text)
