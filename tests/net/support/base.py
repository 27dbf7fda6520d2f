"""What the net tests share. Run them with `make test TESTS=net/NAME`, which isolates them."""

import os
import time
import unittest
from collections import Counter
from contextlib import contextmanager

from lab import Capture, Lab, Node, Port, wait_until

# A route or neighbour change takes effect within this many seconds.
CACHE_LIFETIME = 0.1
# Whether gsrv6ctl is the build of `make test-sanitized`.
SANITIZED = "GSRV6_SANITIZED" in os.environ
# How much of each command's output a failing case shows.
SHOWN_LINES, SHOWN_COLUMNS = 40, 200


def let_time_pass(seconds: float) -> None:
    """Only for a test whose claim is about this length of time. Any other uses wait_until()."""
    time.sleep(seconds)


def abridge(text: str) -> str:
    lines = [line[:SHOWN_COLUMNS] for line in text.splitlines()]
    if len(lines) > SHOWN_LINES:
        lines[SHOWN_LINES:] = [f"... and {len(lines) - SHOWN_LINES} more lines"]
    return "".join(f"{line}\n" for line in lines)


def describe(node: Node) -> str:
    results = [node.ctl(command, check=False) for command in ("status", "dump", "stats")]
    results += [node.ctl(f"-s {kind} show", check=False) for kind in ("sid", "policy")]
    results.append(node.run("ip", "neighbour", check=False))
    return f"--- {node}\n" + "".join(abridge(result.stdout + result.stderr) for result in results)


class NetTest(unittest.TestCase):
    """Gives each case an empty `self.lab`, and shows its data planes when the case fails."""

    maxDiff = None

    def setUp(self) -> None:
        self.lab = self._open_lab()
        self.addCleanup(self._describe_on_failure)

    def _open_lab(self) -> Lab:
        return self.enterContext(Lab())

    def run(self, result=None):
        self._result = result or self.defaultTestResult()
        self._earlier_problems = self._count_problems()
        return super().run(self._result)

    def _count_problems(self) -> int:
        return len(self._result.errors) + len(self._result.failures)

    def _describe_on_failure(self) -> None:
        if self._count_problems() > self._earlier_problems:
            text = "".join(describe(node) for node in self.lab.nodes.values() if node.ran_gsrv6ctl)
            print("".join(f"# {line}\n" for line in text.splitlines()), end="")

    def capture(self, port: Port) -> Capture:
        """Captures what arrives at the port until the case ends."""
        return self.enterContext(Capture(port))

    def let_caches_expire(self) -> None:
        let_time_pass(CACHE_LIFETIME)

    def _drops(self) -> dict[str, dict[str, int]]:
        return {node.name: node.drops() for node in self.lab.nodes.values() if node.ran_gsrv6ctl}

    def assert_no_drops(self) -> None:
        self.assertEqual({name: counts for name, counts in self._drops().items() if counts}, {})

    @contextmanager
    def assert_drops(self, node: Node, expected: dict[str, int]):
        """The node drops exactly these packets of those that the block sends."""
        before = Counter(node.drops())
        yield

        def dropped() -> Counter:
            return Counter(node.drops()) - before

        wait_until(lambda: dropped().total() >= sum(expected.values()), f"drops of {expected}")
        self.assertEqual(dict(dropped()), expected)


class SharedLabTest(NetTest):
    """Builds one lab for all cases of a class, in the class method `build`."""

    @classmethod
    def setUpClass(cls) -> None:
        cls.lab = cls.enterClassContext(Lab())
        cls.build()

    def setUp(self) -> None:
        super().setUp()
        self._earlier_drops = self._drops()

    def _open_lab(self) -> Lab:
        return type(self).lab

    def assert_no_drops(self) -> None:
        """Since the case began."""
        self.assertEqual(self._drops(), self._earlier_drops)

    def change(self, node: Node, command: str, undo: str) -> None:
        """Runs an `ip` command, and its opposite when the case ends."""
        node.ip(command)
        self.addCleanup(self.let_caches_expire)
        self.addCleanup(node.ip, undo)
        self.let_caches_expire()
