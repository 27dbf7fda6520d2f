"""What the tests of `status` share.

    h1 - ce0 \\
              pe1 - core0 - p1
    h2 - ce1 /

A class keeps its data plane, since a node's first `load` is the slow one. Each case gets new links.
"""

import re
import socket

from base import SharedLabTest
from lab import LabError, udp_transfer

SUBNET, HOST, GATEWAY = "192.0.2.0/24", "192.0.2.1", "192.0.2.2"
SID = "fc00:1::46"
HEADEND = "set source fc00:1::1\nroute add 198.51.100.0/24{} service fc00:2::46\n"
LOST_AFTER = 0.2


class StatusTest(SharedLabTest):
    @classmethod
    def build(cls):
        cls.node, cls.core = cls.lab.router("pe1"), cls.lab.router("p1")
        cls.host, cls.other = cls.lab.host("h1"), cls.lab.host("h2")

    def setUp(self):
        self.addCleanup(self.clear)
        self.lab.link(self.host, "eth0", self.node, "ce0", [SUBNET])
        self.lab.link(self.node, "core0", self.core, "core0")
        self.node.ip("route add fc00:2::/32 via fe80::2 dev core0")
        super().setUp()

    def _drops(self):
        return {}

    def clear(self):
        if loaded := [each["dev"] for each in self.node.ctl_json("status")["interfaces"]]:
            self.node.apply("")
            self.node.ctl(f"unload {' '.join(loaded)}")
        names = [link["ifname"] for link in self.node.ip_json("link show")][1:]
        commands = [f"link set dev {name} group 1" for name in names]
        self.node.ip(*commands, "link del group 1", "address flush dev lo scope global")

    def add_second_host(self, subnet):
        self.lab.link(self.other, "eth0", self.node, "ce1", [subnet])

    def warnings(self):
        return self.node.ctl_json("status")["warnings"]

    def assert_warns(self, *patterns):
        """`status` has one warning for each pattern, in that order."""
        warnings = self.warnings()
        self.assertEqual(len(warnings), len(patterns), warnings)
        for warning, pattern in zip(warnings, patterns):
            self.assertRegex(warning, pattern)

    def cure(self, pattern):
        """The one warning matches, and the last command that it names ends it."""
        self.assert_warns(pattern)
        command = re.findall(r"`([^`]+)`", self.warnings()[0])[-1]
        words = command.split()
        if words[0] == "sysctl":
            settings = (word.replace("/", ".").split("=") for word in words[2:])
            self.node.sysctl(dict(settings))
        elif words[0] == "ip":
            self.node.run(*words)
        else:
            self.node.ctl(command.removeprefix("gsrv6ctl "))
        self.assert_warns()

    def set(self, setting, value, usual):
        """Changes a sysctl that outlives the links, until the case ends."""
        self.addCleanup(self.node.sysctl, {setting: usual})
        self.node.sysctl({setting: value})

    def reaches(self, source, sink, address):
        try:
            udp_transfer(source, sink, address, timeout=LOST_AFTER)
        except LabError:
            return False
        return True

    def receives(self, node, address, send):
        """Whether calling `send` brings a datagram to port 9 of the address."""
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with node.socket(family, socket.SOCK_DGRAM) as receiver:
            receiver.bind((address, 9))
            receiver.settimeout(LOST_AFTER)
            send()
            try:
                return bool(receiver.recv(100))
            except TimeoutError:
                return False
