"""Measures gsrv6 against its targets. docs/benchmark.md describes the method."""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import report
from counters import ProofError
from groups import BY_NAME, GROUPS, Bench, Group
from lab import GSRV6CTL, Lab, LabError
from rows import all_rows
from setting import Setting

HOLD_PACKETS = 20_000


def measure(bench: Bench, groups: list[Group], output: Path) -> None:
    results = []
    for group in groups:
        print(f"Measuring {group.name}", file=sys.stderr, flush=True)
        results.append(group.run(bench))
    print(f"\n{bench.setting.hardware()}, over veth\n\n{report.render(results)}\n")
    print("Every packet arrived as expected, by the path that its row names.")
    document = {
        "setting": dataclasses.asdict(bench.setting),
        "results": [dataclasses.asdict(result) for result in results],
    }
    output.write_text(json.dumps(document) + "\n")
    print(f"Wrote {output}")


def hold(bench: Bench, row: str, seconds: int) -> None:
    with bench.chains.proven(row) as (chain,):
        profile = f"perf record -g -C {bench.setting.cpus[0]} -- sleep {max(seconds // 2, 1)}"
        print(f"Sending on {row} for {seconds} s. To profile it: {profile}", flush=True)
        chain.send_for(seconds, HOLD_PACKETS)
    print(f"All {chain.packets:,} packets arrived as expected, by the path that the row names.")


def number(least: int, most: int) -> Callable[[str], int]:
    def parse(word: str) -> int:
        if not word.isdecimal() or not least <= int(word) <= most:
            raise argparse.ArgumentTypeError(f"{word} is not a number from {least} to {most}")
        return int(word)

    return parse


def named_groups(words: str) -> list[Group]:
    names = dict.fromkeys(words.split(","))
    if unknown := [name for name in names if name not in BY_NAME]:
        raise argparse.ArgumentTypeError(f"no group '{unknown[0]}'; there are {', '.join(BY_NAME)}")
    return [BY_NAME[name] for name in names]


def parse_options(usual: Setting) -> argparse.Namespace:
    output = Path(GSRV6CTL).with_name("bench.json")
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    add, default = parser.add_argument, "(default %(default)s)"
    add("--groups", type=named_groups, default=GROUPS, help=f"with commas, of {', '.join(BY_NAME)}")
    add("--rounds", type=number(1, 5000), default=usual.rounds, help=f"of most rows {default}")
    add("--packets", type=number(100, 100_000), default=usual.packets, help=f"a round {default}")
    add("--hops", type=number(1, usual.hops), default=usual.hops, help=f"timed hops {default}")
    add("--shrink", type=number(1, 1024), default=usual.shrink, help="divides the large tables")
    add("--cpu", type=int, choices=usual.cpus, default=usual.cpus[0], help="the sender's core")
    add("--json", type=Path, default=output, metavar="FILE", help=default)
    add("--hold", choices=all_rows(usual), metavar="ROW", help="only send, on one chain, for perf")
    add("--seconds", type=number(1, 600), default=20, help=f"how long to hold {default}")
    options = parser.parse_args()
    if not options.json.parent.is_dir():
        parser.error(f"no folder {options.json.parent}")
    return options


def main() -> None:
    usual = Setting()
    options = parse_options(usual)
    if os.geteuid():
        sys.exit("bench: it loads BPF programs and makes namespaces; run: sudo make bench")
    cpus = [options.cpu, *(cpu for cpu in usual.cpus if cpu != options.cpu)]
    setting = Setting(options.rounds, options.packets, options.hops, options.shrink, cpus)
    try:
        with Lab() as lab:
            if options.hold:
                hold(Bench(lab, setting), options.hold, options.seconds)
            else:
                measure(Bench(lab, setting), options.groups, options.json)
    except (LabError, ProofError, report.Unavailable, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
