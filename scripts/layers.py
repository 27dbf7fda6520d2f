"""Checks that each folder includes only itself and the folders before it."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# From the bottom up. docs/architecture.md says what each holds.
LAYERS = {
    "loader": """base system model encode config store compile hooks tables attach node observe
        service wire bgp/wire isis learn advertise oam/wire oam bgp capture daemon cli""".split(),
    "bpf": "lib lookup srv6 fast tc .".split(),
}


def faults(top: Path, layers: list[str]) -> list[str]:
    found = []
    for path in sorted(top.rglob("*.[ch]")):
        name, folder = path.relative_to(top.parent), str(path.parent.relative_to(top))
        if folder not in layers:
            found.append(f"{name}: {folder} is not one of the layers in scripts/layers.py")
            continue
        for header in re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE):
            other = str(Path(header).parent)
            if (top / header).exists() and other not in layers[: layers.index(folder) + 1]:
                found.append(f"{name}: includes {header}, which is above {folder}")
    return found


def main() -> int:
    found = [fault for top, layers in LAYERS.items() for fault in faults(ROOT / top, layers)]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
