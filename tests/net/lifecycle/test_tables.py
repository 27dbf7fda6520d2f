"""The maps follow the configuration: through small changes, refusals and rebuilds."""

import itertools
import random
import socket
import struct
from ipaddress import ip_address

from base import NetTest
from lab import inject, wait_until

SOURCE = "2001:db8:ffff::1"
CUSTOMER = "2001:db8:c::1"
TARGET = "2001:db8:100::1"
BASE = f"""
set source {SOURCE}
policy add gold segs fc00:0:1::,fc00:0:2::
route add 2001:db8:100::/48 policy gold
"""
USIDS = "fc00:0:1::,fc00:0:2:: flavors next-csid"


def packed(address: str) -> bytes:
    return ip_address(address).packed


def srh(*entries: str, left: int) -> bytes:
    """RFC 8754's header, before IPv6, with its entries in wire order."""
    fixed = bytes([41, 2 * len(entries), 4, left, len(entries) - 1, 0, 0, 0])
    return fixed + b"".join(map(packed, entries))


WHOLE = ("fc00:0:1::", srh("fc00:0:2::", left=1))
COMPRESSED = ("fc00:0:1:2::", b"")


class TablesTest(NetTest):
    """A customer, the node under test, and a far end that only listens."""

    def setUp(self) -> None:
        super().setUp()
        self.pe = self.lab.router("pe")
        self.eth0, self.ce0 = self.lab.link(self.lab.host("customer"), "eth0", self.pe, "ce0")
        _, far = self.lab.link(self.pe, "core0", self.lab.host("far"), "eth0")
        self.pe.ip(
            f"neighbour add fe80::2 lladdr {far.mac} dev core0",
            "route add default via fe80::2 dev core0",
        )
        self.wire = self.capture(far)
        self.serials = itertools.count()
        self.pe.ctl("load ce0 edge")

    def inject(self, destination: str) -> bytes:
        """Sends a packet from the customer, and returns the payload that identifies it."""
        payload = b"probe %08d" % next(self.serials)
        header = struct.pack("!IHBB", 6 << 28, len(payload), socket.IPPROTO_NONE, 64)
        macs = bytes.fromhex((self.ce0.mac + self.eth0.mac).replace(":", ""))
        addresses = packed(CUSTOMER) + packed(destination)
        inject(self.eth0, macs + b"\x86\xdd" + header + addresses + payload)
        return payload

    def send(self, destination: str = TARGET):
        self.wire.clear()
        payload = self.inject(destination)
        (packet,) = self.wire.wait(lambda packet: packet.data.endswith(payload))
        return packet

    def steering(self, destination: str = TARGET) -> tuple[str, bytes]:
        packet = self.send(destination)
        return packet.destination, packet.routing_header

    def assert_dropped(self, destination: str, reason: str) -> None:
        expected = self.pe.drops().get(reason, 0) + 1
        self.inject(destination)
        wait_until(lambda: self.pe.drops().get(reason) == expected, f"a drop as {reason}")

    def assert_passes(self, destination: str) -> None:
        self.assertEqual(self.steering(destination), (destination, b""))

    def dump(self) -> str:
        return self.pe.ctl("dump").stdout

    def assert_refused(self, command: str, message: str, stdin: str = "") -> None:
        before = self.dump()
        result = self.pe.ctl(command, stdin=stdin, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, rf"\A.*{message}.*\n\Z")
        self.assertEqual(self.dump(), before)

    def packets(self, kind: str) -> list[int]:
        return [entry["packets"] for entry in self.pe.ctl_json(f"{kind} show")]


class Reencoding(TablesTest):
    def setUp(self) -> None:
        super().setUp()
        self.pe.apply(BASE)

    def test_remote_sids_come_and_go(self) -> None:
        for _ in range(2):
            self.assertEqual(self.steering(), WHOLE)
            self.pe.ctl(f"remote add {USIDS}")
            self.assertEqual(self.steering(), COMPRESSED)
            self.pe.ctl("remote flush")

    def test_a_sid_that_only_covers_a_segment(self) -> None:
        self.pe.ctl("policy replace gold segs fc00:0:1::7,fc01::2")
        self.assertEqual(self.steering(), ("fc00:0:1::7", srh("fc01::2", left=1)))
        self.pe.ctl("sid add fc00::/29 action End")
        self.assertEqual(self.steering(), ("fc01::2", srh("fc01::2", left=0)))

    def test_a_policy_changes_under_each_service(self) -> None:
        self.pe.ctl("route add 2001:db8:200::/48 policy gold service fc00:0:9::")
        self.pe.ctl("policy replace gold segs fc00:0:3::")
        self.assertEqual(self.steering(), ("fc00:0:3::", b""))
        with_service = "fc00:0:3::", srh("fc00:0:9::", left=1)
        self.assertEqual(self.steering("2001:db8:200::1"), with_service)

    def test_a_vpn_option_makes_a_tunnel_of_its_own(self) -> None:
        self.pe.ctl("route add 2001:db8:200::/48 policy gold vpn-option 0x01020304")
        routing = bytes([socket.IPPROTO_DSTOPTS]) + WHOLE[1][1:]
        options = bytes.fromhex("29 00 5e 04 01020304")
        self.assertEqual(self.send("2001:db8:200::1").data[40:72], routing + options)
        self.assertEqual(self.steering(), WHOLE)

    def test_settings(self) -> None:
        self.pe.ctl("set source 2001:db8:ffff::2")
        self.pe.ctl("set hoplimit 9")
        packet = self.send()
        self.assertEqual((packet.source, packet.hop_limit), ("2001:db8:ffff::2", 9))

    def test_a_local_first_sid_comes_and_goes(self) -> None:
        self.pe.ctl("sid add fc00:0:1:: action End.X nh6 fe80::2 oif core0")
        packet = self.send()
        self.assertEqual((packet.destination, packet.segments_left), ("fc00:0:2::", 0))
        self.assertEqual((packet.hop_limit, self.packets("sid")), (63, [1]))
        self.pe.ctl("sid del fc00:0:1::")
        self.assertEqual(self.steering(), WHOLE)

    def test_a_sid_that_makes_a_list_illegal_is_refused(self) -> None:
        self.pe.ctl("policy add unused segs fc00:0:5::,fc00:0:6::")
        for options in ("", "-c "):
            self.assert_refused(f"{options}remote add fc00:0:1:: action End.DT6", "policy gold")
            self.assert_refused(f"{options}remote add fc00:0:5:: action End.DT6", "policy unused")
        self.assertEqual(self.steering(), WHOLE)

    def test_a_file_is_refused_with_the_line_of_its_policy(self) -> None:
        text = "remote add fc00:0:1:: action End.DT6" + BASE
        for options in ("", "-c "):
            self.assert_refused(f"{options}apply -", ":3: policy gold", stdin=text)

    def test_a_policy_in_use_stays(self) -> None:
        self.assert_refused("policy del gold", "route 2001:db8:100::/48")
        self.pe.ctl("route replace 2001:db8:100::/48 policy gold service fc00:0:9::")
        self.assert_refused("policy del gold", "route 2001:db8:100::/48")
        self.pe.ctl("route flush")
        self.pe.ctl("policy del gold")
        self.assert_passes(TARGET)

    def test_small_changes_add_up_to_what_apply_makes(self) -> None:
        rng = random.Random(1)
        sids = [f"fc00:0:{n}::" for n in range(1, 6)]
        targets = [f"2001:db8:{n}00::1" for n in range(1, 4)]

        def command() -> str:
            sid, target, policy = rng.choice(sids), rng.choice(targets), rng.choice(["gold", "b"])
            return rng.choice(
                [
                    f"remote replace {sid} flavors next-csid",
                    f"remote del {sid}",
                    f"policy replace {policy} segs {','.join(rng.sample(sids, 3))}",
                    f"route replace {target} policy {policy}",
                    f"route replace {target} policy {policy} service {sid}",
                    f"route del {target}",
                ]
            )

        for _ in range(8):
            results = [self.pe.ctl(command(), check=False).returncode for _ in range(15)]
            self.assertEqual(set(results) - {1}, {0})
            stepwise = [self.steering(target) for target in targets]
            self.pe.apply(self.dump())
            self.assertEqual([self.steering(target) for target in targets], stepwise)


class Counters(TablesTest):
    def test_what_stays_keeps_its_count_and_what_is_new_starts_at_zero(self) -> None:
        self.pe.apply(BASE)
        self.send()
        self.pe.ctl("policy replace gold segs fc00:0:3::")
        self.send()
        self.pe.apply(BASE + "policy add silver segs fc00:0:4::")
        self.assertEqual(self.packets("policy"), [2, 0])
        self.pe.apply("")
        self.pe.apply(BASE)
        self.assertEqual(self.packets("policy"), [0])
        self.send()
        for command in ("route flush", "policy flush", "policy add bronze segs fc00:0:4::"):
            self.pe.ctl(command)
        self.assertEqual(self.packets("policy"), [0])


class Guards(TablesTest):
    def test_a_block_is_guarded_until_its_last_sid_goes(self) -> None:
        self.pe.ctl(f"remote add {USIDS}")
        self.pe.ctl("remote del fc00:0:1::")
        self.assert_dropped("fc00:0:77::", "edge-filter")
        self.pe.ctl("remote del fc00:0:2::")
        self.assert_passes("fc00:0:77::")

    def test_a_segment_inside_a_block_has_its_own_count(self) -> None:
        self.pe.ctl(f"remote add {USIDS}")
        self.pe.ctl("policy add gold segs fc00:0:1::")
        self.pe.ctl("remote flush")
        self.assert_dropped("fc00:0:1::", "edge-filter")
        self.pe.ctl("policy flush")
        self.assert_passes("fc00:0:1::")

    def test_a_service_sid_and_the_edge_survive_apply(self) -> None:
        for _ in range(2):
            self.pe.apply(f"set source {SOURCE}\nroute add {TARGET} service fc00:0:9::")
            self.assert_dropped("fc00:0:9::", "edge-filter")
        self.pe.ctl("route flush")
        self.assert_passes("fc00:0:9::")


class Environment(TablesTest):
    def test_the_source_is_an_address_of_the_node_unless_set(self) -> None:
        route = f"route add {TARGET} service fc00:0:9::"
        self.pe.ctl("policy add gold segs fc00:0:1::")
        self.assert_refused(route, "set source")
        self.pe.ip("address add 2001:db8:a::1/128 dev lo")
        self.pe.apply(BASE)
        self.assertEqual(self.send().source, SOURCE)
        self.pe.apply(route)
        self.assertEqual(self.send().source, "2001:db8:a::1")

    def test_an_oif_must_exist_when_added_and_may_come_back(self) -> None:
        sid = "sid add fc00:0:1:: action End.X nh6 fe80::2 oif side0"
        self.pe.apply(BASE)
        for options in ("", "-c "):
            self.assert_refused(options + sid, "no device side0")
        self.lab.link(self.pe, "side0", self.lab["far"], "eth1")
        self.pe.ctl(sid)
        self.pe.ip("link del side0")
        self.pe.apply(self.dump())
        self.assert_dropped(TARGET, "no-device")
        _, far = self.lab.link(self.pe, "side0", self.lab["far"], "eth1")
        self.wire = self.capture(far)
        self.pe.ctl("load side0")
        self.assertEqual(self.send().destination, "fc00:0:2::")


class Storage(TablesTest):
    def test_tables_of_many_chunks(self) -> None:
        sids = "".join(f"sid add fc00:1::{n:x}/128 action End\n" for n in range(1, 20001))
        routes = "".join(f"route add 2001:db8:2:{n:x}::/64 policy gold\n" for n in range(1, 40001))
        last = "sid add fc00:0:1:: action End\n"
        for count in range(1, 4):
            self.pe.apply(BASE + sids + routes + last)
            self.assertEqual(self.send("2001:db8:2:9c40::1").destination, "fc00:0:2::")
            self.assertEqual(self.pe.ctl_json("sid show fc00:0:1::")[0]["packets"], count)
        self.assertFalse(set((sids + routes).splitlines()) - set(self.dump().splitlines()))
        self.pe.ctl("route flush")
        self.assert_passes("2001:db8:2:9c40::1")
        self.assertEqual(len(self.packets("sid")), 20001)

    def test_collecting_garbage_loses_nothing(self) -> None:
        """Each change re-encodes 1,000 tunnels, so the bank is rebuilt every few commands."""
        route = "route add 2001:db8:2:{0}::/64 policy gold service fc00:9::{0}\n"
        self.pe.apply(BASE + "".join(map(route.format, range(999))))
        self.send()
        before = self.dump()
        for _ in range(10):
            self.pe.ctl(f"remote add {USIDS}")
            self.pe.ctl("remote flush")
        self.assertEqual(self.dump(), before)
        self.assertEqual((self.steering(), self.packets("policy")), (WHOLE, [2]))
        self.assert_dropped("fc00:9::998", "edge-filter")
