"""TCP crosses eight routers in each encoding, in the networks of the drafts."""

from chain import EAST, H2, MODES, ChainTest, steer
from cli_base import BAD_INPUT
from lab import ping

TRANSIT = range(2, 8)
LOCAL = "2001:db8:0:ffff::"
VLSID8, VLSID32 = "flavors vlsid nflen 8", "flavors vlsid nflen 32"
COC = "flavors coc lblen 64 index after-csid"


def words(*numbers):
    return "".join(f"{number:08x}" for number in numbers)


class Encodings(ChainTest):
    length = 8

    @staticmethod
    def locators(number):
        return (
            f"2001:db8:b::{number}00/120",
            f"2001:db8::{number}0:0/108",
            f"2001:db8:0:a:{number}::/80",
            f"2001:db8:{number}::/48",
        )

    def cross(self, lines, destination, header):
        """Every SID of `lines` must carry the traffic."""
        for mode in MODES:
            with self.subTest(mode):
                self.configure(lines, mode)
                before = self.sid_counts(lines)
                self.assertEqual(self.send_tcp(), {(destination, header)})
                for sid, packets in self.sid_counts(lines).items():
                    self.assertGreater(packets, before[sid], sid)
        self.assert_no_drops()

    def sid_counts(self, lines):
        return {
            (number, row["sid"], row.get("context")): row["packets"]
            for number in lines
            for row in self.routers[number - 1].ctl_json("sid show")
        }

    def test_the_c_srh_draft_section_6(self):
        sids = {number: f"2001:db8:b::{number}01" for number in TRANSIT}
        vpn = "2001:db8:8::d100"
        lines = {n: f"sid add {sid} action End flavors c-srh,psp" for n, sid in sids.items()}
        lines[1] = steer(f"{','.join(sids.values())} mode encap encoding c-srh", f"service {vpn}")
        lines[8] = f"sid add {vpn} action End.DT46"
        header = "0404060680e000" "20010db800080000000000000000d100" "070106010501040103010201"
        self.cross(lines, sids[2], header + "00000000")

        self.egress.ctl("load west mode tc")
        self.routers[6].ctl("load east mode tc")
        self.let_caches_expire()
        capture = self.capture(self.egress.ports["west"])
        self.assertEqual(ping(self.h1, H2[0]), 1)
        popped = {(p.destination, p.routing_header) for p in capture.packets(lambda p: p.inner)}
        self.assertEqual(popped, {(vpn, b"")})

    def test_thirty_local_vlsids(self):
        """Every node calls its eastward link 1 and its westward link 2. The last one is 3."""
        east = f"sid add {LOCAL}1 action End.X nh6 fe80::2 oif east {VLSID8}\n"
        west = f"sid add {LOCAL}2 action End.X nh6 fe80::1 oif west {VLSID8}\n"
        path = [1] * 7 + [2] * 6 + [1] * 5 + [2] * 5 + [1] * 6 + [3]
        self.assertEqual(len(path), 30)
        lines = {number: east + west for number in range(3, 8)}
        lines[1] = east + f"remote add {LOCAL}2,{LOCAL}3 {VLSID8}\n"
        lines[1] += steer(",".join(f"{LOCAL}{n}" for n in path) + " mode encap encoding vlsid")
        lines[2] = east
        lines[8] = west + (
            f"sid add {LOCAL}3 action End.X nh6 fe80::1 oif ce0 flavors vlsid,usd nflen 8"
        )
        self.cross(lines, f"{LOCAL}1", "04041c1d000000" + bytes(path[::-1]).hex() + "0000")

    def test_global_vlsids(self):
        sids = {number: f"2001:db8::{number}0:1" for number in (2, 4, 6, 8)}
        lines = {n: f"sid add {sid} action End {VLSID32}" for n, sid in sids.items()}
        lines[8] = f"sid add {sids[8]} action End.DT46 {VLSID32}"
        path = ",".join(sids.values())
        lines[1] = f"remote add {path} {VLSID32}\n" + steer(f"{path} mode encap encoding vlsid")
        header = "02040303000000" + words(0x800001, 0x600001, 0x400001, 0x200001)
        self.cross(lines, sids[2], header)

    def test_combined_vlsids(self):
        """The second half lies in no locator, and means something only at node 8."""
        transit, first, second = "2001:db8::40:1", "2001:db8::80:c", "2001:db8::dead:beef"
        lines = {
            1: f"remote add {transit} {VLSID32}\n"
            f"remote add {first} action End.Context {VLSID32}\n"
            + steer(f"{transit},{first} encoding vlsid", f"service {second}"),
            4: f"sid add {transit} action End {VLSID32}",
            8: f"sid add {first} action End.Context table 5 {VLSID32}\n"
            f"sid add {second} context 5 action End.DT46 {VLSID32}",
        }
        self.cross(lines, transit, "02040201000000" + words(0xDEADBEEF, 0x80000C, 0, 0))

    def test_the_index_after_the_csid(self):
        sids = {number: f"2001:db8:0:a:{number}:1::" for number in range(2, 9)}
        lines = {n: f"sid add {sid} action End {COC}" for n, sid in sids.items()}
        lines[8] = f"sid add {sids[8]} action End.DT46 {COC}"
        path = ",".join(sids.values())
        lines[1] = f"remote add {path} {COC}\n" + steer(path)
        slots = words(0, 0, 0x80001, 0x70001, 0x60001, 0x50001, 0x40001, 0x30001)
        self.cross(lines, sids[2], "04040201000000" + slots)

    def test_crh_with_the_vpn_option(self):
        """The main table has no way to h2, and node 3 has no route to node 4."""
        for prefix in EAST:
            self.egress.ip(f"route add {prefix} dev ce0 table 7")
        for address in H2:
            self.change(self.egress, f"route add unreachable {address}", f"route del {address}")
        addresses = {number: f"2001:db8:{number}::1" for number in (2, 3, 4, 8)}
        self.change(
            self.routers[2], f"route add unreachable {addresses[4]}", f"route del {addresses[4]}"
        )
        table = "".join(f"crh add {n} {address}\n" for n, address in addresses.items())
        lines = {n: f"{table}sid add {a} action End flavors crh\n" for n, a in addresses.items()}
        lines[3] += f"crh replace 4 {addresses[4]} nh6 fe80::2 oif east"
        lines[8] += "vpn-option add 700 table 7"
        path = ",".join(addresses.values())
        for encoding, header in (
            ("crh16", "010503" "000800040003" "000000000000"),
            ("crh32", "010603" + words(8, 4, 3)),
        ):
            with self.subTest(encoding):
                lines[1] = table + steer(f"{path} encoding {encoding}", "vpn-option 700")
                self.cross(lines, addresses[2], header)

    def test_vlsids_of_two_blocks_or_sizes_are_refused(self):
        remotes = f"remote add {LOCAL}1,{LOCAL}101 {VLSID8}\nremote add {LOCAL}2 {VLSID32}"
        for last, reason in (("101", "share one block"), ("2", "share one size")):
            policy = f"policy add p segs {LOCAL}1,{LOCAL}{last} encoding vlsid"
            result = self.headend.ctl("-c apply -", stdin=f"{remotes}\n{policy}", check=False)
            self.assertEqual(result.returncode, BAD_INPUT)
            self.assertIn(reason, result.stderr)
