"""`apply` and `dump`."""

import re
import socket

from cli_base import BAD_INPUT, CONFIGURATION, CliTest
from lab import wait_until

EVERY_KIND = (
    CONFIGURATION
    + """\
set hoplimit 9
sid add fc00:0:1:: action End flavors next-csid,psp
sid add fc00::b6 action End.B6.Encaps policy 金牌
policy add 金牌 path backup segs fc00::1,fc00::2 mode encap psid fc00::9
route add 2001:db8::/32 table 7 policy 金牌
crh add 16 fc00::1 nh6 fe80::2 oif core0
psid add fc00::9 name 007
vpn-option add 5 table 7
locator add fc00:0:1::/48
neighbor add 2001:db8::100 as 65000 password s3cret
sid add fc00::46 action End.DT46 table 7
vpn add table 7 rd 65000:1 import 65000:7 export 65000:7 service fc00::46
"""
)


class Apply(CliTest):
    def devices(self):
        return sorted(device["dev"] for device in self.node.ctl_json("status")["interfaces"])

    def kernel_state(self):
        commands = ("ip -d link", "ip rule", "ip -6 rule", "tc qdisc", "ethtool -k core0")
        return [self.node.run(*command.split()).stdout for command in commands]

    def test_a_dump_restores_everything(self):
        path = self.file(EVERY_KIND)
        path.chmod(0o600)
        self.assert_silent(self.ctl(f"apply {path}"))
        text, records = self.dump(), self.node.ctl_json("dump")
        self.assertEqual(
            " ".join(f"{kind}:{len(found)}" for kind, found in records.items()),
            "load:2 set:1 sid:4 remote:5 crh:1 psid:1 vpn-option:1 policy:2 route:2 "
            "locator:1 neighbor:1 vpn:1",
        )
        self.node.ctl("unload")
        self.assert_silent(self.ctl("apply -", text))
        self.assertEqual((self.dump(), self.node.ctl_json("dump")), (text, records))

    def test_lines_come_in_any_order(self):
        self.node.apply(EVERY_KIND)
        text = self.dump()
        self.node.ctl("unload")
        self.node.apply("\n".join(reversed(text.splitlines())))
        self.assertEqual(self.dump(), text)

    def test_a_dump_longer_than_a_pipe_goes_straight_into_apply(self):
        lines = "".join(f"remote add fc00:1:{i:x}:: flavors next-csid\n" for i in range(1, 5000))
        self.node.apply(CONFIGURATION + lines)
        before = self.dump()
        self.assert_silent(self.shell('"$0" dump | "$0" apply -'))
        self.assertEqual(self.dump(), before)

    def test_what_is_left_out_goes_but_devices_stay(self):
        self.node.apply(EVERY_KIND)
        self.node.apply("")
        self.assertEqual([line.split()[0] for line in self.dump().splitlines()], ["load", "load"])
        self.assertEqual(self.devices(), ["ce0", "core0"])

    def test_every_error_is_listed(self):
        path = self.file("sid add fc00::1 action End.X\nset hoplimit 9\nrotue add\npolicy add x\n")
        result = self.ctl(f"apply {path}")
        self.assertEqual((result.returncode, result.stdout), (BAD_INPUT, ""))
        places = [re.match(r"(.*?:\d+): ", line)[1] for line in result.stderr.splitlines()]
        self.assertEqual(places, [f"{path}:{line}" for line in (1, 3, 4)])

    def test_every_list_that_cannot_be_encoded_is_listed(self):
        lines = [f"policy add {name} segs fc00:0:1::,fc00::2 encoding plain" for name in "ab"]
        result = self.ctl("apply -", "\n".join([*lines, "remote add fc00:0:1::/64 flavors coc"]))
        self.assertEqual(result.returncode, BAD_INPUT)
        self.assertRegex(result.stderr, r"\Astdin:1: policy a: .*\nstdin:2: policy b: .*\n\Z")

    def test_a_refused_file_changes_nothing(self):
        self.node.apply("load ce0\nsid add fc00::1 action End\n")
        before = self.dump(), self.devices(), self.kernel_state()
        for lines, fragment in {
            "sid add fc00::2 action End.X": ":3: End.X needs nh6",
            "route add 10.0.0.0/8 policy silver": ":3: ",
            "route add 10.0.0.0/8 service fc00::2": "set source",
            "load missing0": "missing0",
        }.items():
            with self.subTest(lines):
                result = self.ctl("apply -", f"load core0 mode native\nload ce0 edge\n{lines}\n")
                self.assert_fails(result, BAD_INPUT, fragment)
                self.assertEqual((self.dump(), self.devices(), self.kernel_state()), before)

    def test_a_refused_first_file_leaves_no_data_plane(self):
        before = self.kernel_state()
        for line in ("load missing0", "route add 10.0.0.0/8 service fc00::2"):
            with self.subTest(line):
                self.assert_fails(self.ctl("apply -", f"load core0\n{line}\n"), BAD_INPUT)
                self.assert_no_data_plane()
                self.assertEqual(self.kernel_state(), before)

    def test_objects_that_stay_keep_their_counters(self):
        def counted():
            records = self.node.ctl_json("policy show gold")
            records += self.node.ctl_json("sid show 8000:a:b:c:1:1::")
            return [(record["packets"], record["bytes"]) for record in records]

        self.node.apply(CONFIGURATION)
        self.host.ip("route add default via 192.0.2.2")
        with self.host.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for _ in range(3):
                sender.sendto(bytes(100), ("198.51.100.1", 9))
        wait_until(lambda: all(packets == 3 for packets, _ in counted()), "three packets")
        # The outer IPv6 header, an SRH of three entries, IPv4, UDP and the payload.
        expected = [(3, 3 * (40 + 56 + 20 + 8 + 100))] * 2
        self.assertEqual(counted(), expected)
        self.node.apply(EVERY_KIND)
        self.assertEqual(counted(), expected)
        self.node.apply("")
        self.node.apply(CONFIGURATION)
        self.assertEqual(counted(), [(0, 0)] * 2)
