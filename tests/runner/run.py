"""Runs the unit, packet and net tests, each file in namespaces of its own, and counts the cases."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

from process import start_reporting

RUNNER = Path(__file__).resolve().parent
ROOT = RUNNER.parents[1]
ISOLATE = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
# Where the tools are that a user's PATH may lack.
SYSTEM_PATH = "/usr/sbin:/sbin"
SUITES = dict(interop="py", boot="py", ship="py", released="py", net="py", packet="c", unit="c")
# These need more of the kernel, the package or an older build, and have make targets of their own.
ONLY_BY_NAME = ("interop", "boot", "ship", "released")
DEFAULT_SELECTORS = ["net/", "packet/", "unit/"]
# These start first, so that the quick files fill the gaps at the end.
SLOWEST = [
    "net/bench",
    "net/reload",
    "net/demo",
    "net/beside_the_kernel",
    "net/many_flows_fast_path",
    "net/many_flows_multipath",
    "net/tables",
    "net/many_flows_rules",
    "net/white_paper",
    "net/lossless",
    "net/upgrade",
    "net/offloads",
    "net/attach",
    "net/encodings",
    "net/next_hops",
]


@dataclass(frozen=True)
class Program:
    """A file of tests. Its name is SUITE/SUBJECT/FILE, and its short name SUITE/FILE."""

    name: str
    short_name: str
    command: list[str]


@dataclass
class Tally:
    passed: int = 0
    failed: int = 0
    skipped: int = 0

    def add(self, other: "Tally") -> None:
        self.passed += other.passed
        self.failed += other.failed
        self.skipped += other.skipped

    def __str__(self) -> str:
        return f"{self.passed} passed, {self.failed} failed, {self.skipped} skipped"


def find_programs(build: Path) -> list[Program]:
    programs = []
    for suite, suffix in SUITES.items():
        for source in sorted(ROOT.glob(f"tests/{suite}/**/test_*.{suffix}")):
            if source.suffix == ".py":
                command = [sys.executable, str(RUNNER / "tap.py"), str(source)]
            else:
                command = [str(build / source.relative_to(ROOT).with_suffix(""))]
            folder, stem = source.parent.relative_to(ROOT / "tests"), source.stem.removeprefix("test_")
            programs.append(Program(f"{folder}/{stem}", f"{suite}/{stem}", command))
    return programs


def select(programs: list[Program], selectors: list[str]) -> list[Program]:
    chosen = {}
    for selector in selectors or DEFAULT_SELECTORS:
        part, _, case = selector.partition(":")
        matches = [program for program in programs if part in program.short_name]
        # With a case, net/attach means the file, since the rest of the folder has no such case.
        if not (case and matches):
            matches += [program for program in programs if part in program.name]
        if not part.startswith(ONLY_BY_NAME):
            matches = [program for program in matches if not program.name.startswith(ONLY_BY_NAME)]
        if not matches:
            sys.exit(f"no test file matches '{part}'")
        for program in matches:
            chosen[program.name] = replace(program, command=program.command + [case] * bool(case))
    return sorted(chosen.values(), key=start_order)


def start_order(program: Program) -> int:
    return SLOWEST.index(program.short_name) if program.short_name in SLOWEST else len(SLOWEST)


def count_cases(output: str) -> Tally:
    tally = Tally()
    for line in re.findall(r"^(?:not )?ok\b.*", output, re.MULTILINE):
        # cmocka 1.1.5 reports a skip as "not ok".
        if "# SKIP" in line:
            tally.skipped += 1
        elif line.startswith("ok"):
            tally.passed += 1
        else:
            tally.failed += 1
    return tally


def unreported_failure(output: str, status: int, tally: Tally) -> str | None:
    """Says why a program whose cases all look fine has still failed."""
    planned = sum(map(int, re.findall(r"^1\.\.(\d+)$", output, re.MULTILINE)))
    reported = tally.passed + tally.skipped
    if tally.failed:
        return None
    if status:
        return f"exit status {status}"
    if not reported or reported < planned:
        return f"{reported} cases reported, {planned} planned"
    return None


def run_isolated(command: list[str], timeout: float) -> tuple[str, int]:
    with start_reporting([*ISOLATE, str(RUNNER / "isolate.sh"), *command], ROOT) as process:
        try:
            output = process.communicate(timeout=timeout)[0]
        except subprocess.TimeoutExpired:
            process.kill()
            output = f"{process.communicate()[0]}\nnot ok - stopped after {timeout:g} s\n"
    return output, process.returncode


def run_sanitized(command: list[str], timeout: float) -> tuple[str, int]:
    """Adds a failed case for each process with a report, whatever the test made of its end."""
    with tempfile.TemporaryDirectory(prefix="gsrv6-sanitizer-") as folder:
        # Some tests run gsrv6ctl as nobody.
        os.chmod(folder, 0o1777)
        settings = [
            "GSRV6_SANITIZED=1",
            f"ASAN_OPTIONS=log_path={folder}/report:detect_stack_use_after_return=1:handle_abort=1",
            f"UBSAN_OPTIONS=log_path={folder}/report:print_stacktrace=1",
        ]
        output, status = run_isolated(["env", *settings, *command], timeout)
        for report in sorted(Path(folder).iterdir()):
            output += f"\nnot ok - a sanitizer's {report.name}\n"
            output += "".join(f"# {line}\n" for line in report.read_text(errors="replace").splitlines())
    return output, status


def run_program(program: Program, arguments: argparse.Namespace) -> tuple[Tally, str]:
    started, verbose = time.monotonic(), arguments.verbose
    run = run_sanitized if arguments.sanitized else run_isolated
    output, status = run(program.command, arguments.timeout)
    tally = count_cases(output)
    if failure := unreported_failure(output, status, tally):
        output += f"\nnot ok - {failure}\n"
        tally.failed += 1

    verdict = "FAIL" if tally.failed else "ok" if tally.passed else "skip"
    report = [f"{verdict:4} {program.name:34} {time.monotonic() - started:5.1f} s  {tally}"]
    for line in output.splitlines():
        if verbose or re.search("# (SKIP|NOTE)", line) or (tally.failed and not line.startswith("ok")):
            report.append(f"     {line}")
    return tally, "\n".join(report)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "selectors",
        nargs="*",
        metavar="FILE[:CASE]",
        help="a part of a file's name, such as unit, net/bgp or net/demo, and of a case's name",
    )
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder")
    parser.add_argument("--jobs", type=int, default=2, help="files to run at a time")
    parser.add_argument("--timeout", type=float, default=400, help="seconds allowed per file")
    parser.add_argument("--verbose", action="store_true", help="print every case")
    parser.add_argument("--sanitized", action="store_true", help="fail on any sanitizer's report")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build.resolve()
    programs = select(find_programs(build), arguments.selectors)
    if os.geteuid():
        sys.exit("the tests load BPF programs and make namespaces; run: sudo make test")
    os.environ.update(
        CMOCKA_MESSAGE_OUTPUT="TAP",
        GSRV6CTL=str(build / "gsrv6ctl"),
        PATH=f"{os.environ['PATH']}:{SYSTEM_PATH}",
        PYTHONDONTWRITEBYTECODE="1",
        PYTHONPATH=f"{ROOT}/scripts:{ROOT}/tests/net/support",
    )

    total = Tally()
    pool = ThreadPoolExecutor(arguments.jobs)
    try:
        runs = [pool.submit(run_program, program, arguments) for program in programs]
        for run in as_completed(runs):
            tally, report = run.result()
            total.add(tally)
            print(report, flush=True)
    except KeyboardInterrupt:
        return 130
    finally:
        pool.shutdown(cancel_futures=True)
    print(total)
    return 1 if total.failed or not total.passed else 0


if __name__ == "__main__":
    sys.exit(main())
