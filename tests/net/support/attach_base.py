"""What the tests of attaching share: the kernel's view of a node, from tools that are not ours."""

import json
import socket
import sys
from pathlib import Path

from cli_base import CliTest
from lab import wait_until

PINS = Path("/sys/fs/bpf/gsrv6")
SO_NETNS_COOKIE = 71
SID = "sid add fc00:1::1 action End"


def pin_folder(node):
    with node.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as local:
        cookie = local.getsockopt(socket.SOL_SOCKET, SO_NETNS_COOKIE, 8)
    return PINS / str(int.from_bytes(cookie, sys.byteorder))


class AttachTest(CliTest):
    def filters(self, device, hook="ingress"):
        """The ids of the device's tc programs, by name."""
        listing = self.node.run("tc", "-j", "filter", "show", "dev", device, hook).stdout
        options = [entry["options"] for entry in json.loads(listing) if "options" in entry]
        return {option["prog"]["name"]: option["prog"]["id"] for option in options}

    def xdp(self, device):
        """The hook's mode and the program's name, or None."""
        (link,) = self.node.ip_json(f"link show dev {device}")
        modes = {1: "native", 2: "generic"}
        return (modes[link["xdp"]["mode"]], link["xdp"]["prog"]["name"]) if "xdp" in link else None

    def offloads(self, device):
        return self.node.run("ethtool", "-k", device).stdout

    def kernel_state(self):
        """All that `load` may touch."""
        devices = [link["ifname"] for link in self.node.ip_json("link show")]
        return {
            "qdiscs": self.node.run("tc", "qdisc", "show").stdout,
            "rules": [self.node.run("ip", family, "rule").stdout for family in ("-4", "-6")],
            "routes": [
                self.node.run("ip", family, "route", "show", "table", "all", "proto", "166").stdout
                for family in ("-4", "-6")
            ],
            "filters": [self.filters(d, hook) for d in devices for hook in ("ingress", "egress")],
            "xdp": [self.xdp(device) for device in devices],
            "offloads": [self.offloads(device) for device in devices],
            "pins": pin_folder(self.node).exists(),
        }

    def status(self):
        return self.node.ctl_json("status")

    def modes(self):
        return {interface["dev"]: interface["mode"] for interface in self.status()["interfaces"]}

    def assert_warns(self, *patterns):
        """`status` has one warning for each pattern, in that order."""
        warnings = self.status()["warnings"]
        self.assertEqual(len(warnings), len(patterns), warnings)
        for warning, pattern in zip(warnings, patterns):
            self.assertRegex(warning, pattern)

    def bpftool(self, command, check=True):
        return self.core.run("bpftool", *command.split(), check=check)

    def map_ids(self):
        anchor = self.filters("lo")["gsrv6_anchor"]
        return json.loads(self.bpftool(f"-j prog show id {anchor}").stdout)["map_ids"]

    def wait_until_freed(self, kind, ids):
        def freed():
            return all(self.bpftool(f"{kind} show id {n}", check=False).returncode for n in ids)

        wait_until(freed, f"the kernel to free {kind} {ids}")
