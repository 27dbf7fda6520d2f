"""What the programs cost this kernel's verifier."""

import re
from bisect import bisect_right
from pathlib import Path

from base import NetTest
from lab import GSRV6CTL

INSTRUCTION_LIMIT = 1_000_000
STACK_LIMIT = 512
# Linux 6.1 rounds each frame up to this. Later kernels count less.
FRAME_UNIT = 32


def deepest_stack(report):
    """The log lists the functions' frames in the order of their first instructions."""
    frames = re.search(r"^stack depth ([\d+]+)", report, re.MULTILINE)[1].split("+")
    calls = [(int(at), int(target)) for at, target in re.findall(r"call (\d+) (\d+)", report)]
    starts = sorted({0, *(target for _, target in calls)})
    frame_at = dict(zip(starts, map(int, frames), strict=True))

    def depth(start):
        callees = {target for at, target in calls if starts[bisect_right(starts, at) - 1] == start}
        units = -(-max(frame_at[start], 1) // FRAME_UNIT)
        return units * FRAME_UNIT + max(map(depth, callees), default=0)

    return depth(0)


class VerifierTest(NetTest):
    def test_programs_stay_within_half_the_instruction_limit(self):
        node = self.lab.router("r1")
        node.ip("link add eth0 type veth peer name eth1")
        node.ctl("load eth0")
        output = node.run(str(Path(GSRV6CTL).with_name("verifier-log"))).stdout
        reports = dict(part.split("\n", 1) for part in output.split("program ")[1:])
        self.assertLessEqual({"gsrv6_tc", "gsrv6_xdp", "gsrv6_xdp_fixed"}, set(reports))
        for name, report in reports.items():
            instructions = int(re.search(r"^processed (\d+) insns", report, re.MULTILINE)[1])
            stack = deepest_stack(report)
            print(f"# NOTE {name:15} {instructions:7} instructions, {stack:3} bytes of stack")
            with self.subTest(name):
                self.assertLessEqual(instructions, INSTRUCTION_LIMIT // 2)
                self.assertLessEqual(stack, STACK_LIMIT)
