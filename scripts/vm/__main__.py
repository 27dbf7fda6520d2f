"""Runs the packet and interoperability tests on Debian's kernels under QEMU.

First the cloud kernels run side by side, and then the full ones, which test the drivers.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lab import Lab, LabError
from process import start_reporting

from . import initramfs, nics
from .kernel import METAPACKAGES, Kernel, KernelError, fetch

# An oops ends QEMU at once, with no summary. Hardening only slows the emulator down: with
# randomised addresses, for one, it translates every program anew each time that it runs.
KERNEL_OPTIONS = (
    "console=ttyS0 loglevel=1 panic=-1 oops=panic norandmaps "
    "mitigations=off init_on_alloc=0 hardened_usercopy=off cryptomgr.notests tsc=reliable"
)
# On a busy host a guest can misjudge the TSC's rate, and its deadlines then pass many times too fast.
STEADY_CLOCK = "clocksource=hpet"
QEMU = "qemu-system-x86_64 -accel tcg -nic none -m 2048 -display none -serial stdio -no-reboot"
SUMMARY = re.compile(r"(\d+) passed, (\d+) failed, (\d+) skipped")
TIMEOUT = 1500
DRIVER_TESTS = "interop/drivers"

Counts = tuple[int, int, int]


def relay(label: str, command: list[str]) -> Counts:
    """Prints a test runner's report as it comes, and returns its last line's counts."""
    counts = None
    with start_reporting(command) as process:
        assert process.stdout
        watchdog = threading.Timer(TIMEOUT, process.kill)
        watchdog.daemon = True
        watchdog.start()
        for line in map(str.rstrip, process.stdout):
            if summary := SUMMARY.fullmatch(line):
                counts = int(summary[1]), int(summary[2]), int(summary[3])
            elif line and not line.endswith("reboot: Power down"):
                print(f"{label:5}{line}\n", end="", flush=True)
        watchdog.cancel()
    if not counts:
        print(f"{label:5}FAIL the tests did not run to their end", flush=True)
    return counts or (0, 1, 0)


def guest_command(kernel: Kernel, archive: Path, selectors: list[str]) -> list[str]:
    clock = STEADY_CLOCK if kernel.full else ""
    options = f"{KERNEL_OPTIONS} {clock} SERIES={kernel.series} -- {' '.join(selectors)}"
    files = ["-kernel", str(kernel.image), "-initrd", str(archive)]
    return [*QEMU.split(), *files, "-append", options]


def relay_all(commands: dict[str, list[str]]) -> list[Counts]:
    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(relay, commands, commands.values()))


def run_guests(
    build: Path, kernels: list[Kernel], selectors: list[str], beside: dict[str, list[str]]
) -> list[Counts]:
    commands = dict(beside)
    with tempfile.NamedTemporaryFile(prefix="gsrv6-initramfs-") as file, Lab() as lab:
        archive = Path(file.name)
        initramfs.write(archive, build, kernels)
        for kernel in kernels:
            command = guest_command(kernel, archive, selectors)
            if kernel.full:
                node, options = nics.plug_in(lab, kernel.series)
                command = ["ip", "netns", "exec", node.netns, *command, *options]
            commands[kernel.series] = command
        return relay_all(commands)


def run_tests(build: Path, series: list[str], selectors: list[str]) -> list[Counts]:
    runner = [sys.executable, str(initramfs.ROOT / "tests/runner/run.py"), "--build", str(build)]
    on_host = {} if selectors else {"host": [*runner, "interop/verifier"]}
    selectors = selectors or ["interop/", "packet/"]
    parts = [selector.partition(":")[0] for selector in selectors]
    for_cloud = [whole for whole, part in zip(selectors, parts) if part != DRIVER_TESTS]
    for_full = [whole for whole, part in zip(selectors, parts) if part == DRIVER_TESTS]
    if "interop" in selectors or "interop/" in selectors:
        for_full = [DRIVER_TESTS]
    results = []
    for full, chosen in ((False, for_cloud), (True, for_full)):
        if chosen:
            kernels = [fetch(one, build / "kernels", full) for one in series]
            results += run_guests(build, kernels, chosen, {} if full else on_host)
    return results


def main() -> int:
    parser = argparse.ArgumentParser(prog="vm", description=__doc__)
    parser.add_argument("selectors", nargs="*", metavar="FILE[:CASE]", help="as for `make test`")
    parser.add_argument("--build", type=Path, required=True, help="the build folder")
    parser.add_argument("--kernel", action="append", choices=METAPACKAGES, help="default: all")
    arguments = parser.parse_args()
    series = arguments.kernel or list(METAPACKAGES)
    try:
        results = run_tests(arguments.build.resolve(), series, arguments.selectors)
    except KeyboardInterrupt:
        return 130
    except (KernelError, LabError, OSError, subprocess.CalledProcessError) as error:
        print(f"vm: {error}", file=sys.stderr)
        return 1
    passed, failed, skipped = map(sum, zip(*results))
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
