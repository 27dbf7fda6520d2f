"""`probe`, and the STAMP reflector of `run`."""

import json
import signal
import socket
import struct
import time
from collections import Counter
from ipaddress import ip_address

from base import NetTest
from chain import H2, MODES, SOURCE, WAY_BACK, ChainTest
from cli_base import BAD_INPUT
from lab import wait_until
from lab.daemon import Daemon
from lab.node import GSRV6CTL

PORT, BYTES = 862, 44
RATE, BURST = 5000, 500
SO_RCVBUFFORCE = 33
ENDPOINT, PSID = "fd00:3::1", "fd00:3::f001"
ADJACENCY, MIDDLE, LAST = (f"2001:db8:0:a:{number}:1::" for number in (1, 2, 3))
COC = "flavors coc lblen 64"
NETWORK = {
    1: f"sid add {ADJACENCY} action End.X nh6 fe80::2 oif east {COC}\n"
    f"remote add {MIDDLE} {COC}\nremote add {LAST} lblen 64 nflen 32\n",
    2: f"sid add {MIDDLE} action End {COC}\nsid add fd00:2::e action End\n",
    3: f"sid add {LAST} action End lblen 64 nflen 32\nsid add fd00:3::46 action End.DT46\n",
}
GOLD = f"policy add gold segs {ADJACENCY},{MIDDLE},{LAST} psid {PSID} endpoint {ENDPOINT}\n"
PLAIN = f"policy add gold segs fd00:2::e endpoint {ENDPOINT}\n"


def request(sequence=7, tail=b""):
    return struct.pack("!IQHH28x", sequence, 0x1122334455667788, 0x8001, 0xABCD) + tail


def packed(*addresses):
    return b"".join(ip_address(address).packed for address in addresses)


def is_stamp(packet):
    return packet.protocol == socket.IPPROTO_UDP and PORT in packet.ports


class ProbeTest(ChainTest):
    length = 3

    @staticmethod
    def locators(number):
        return (f"2001:db8:0:a:{number}::/80",)

    def start(self, near, far="", mode="tc", middle=""):
        extra = {1: near, 2: middle, 3: far}
        self.configure({number: NETWORK[number] + extra[number] for number in NETWORK}, mode)

    def reflect(self):
        """Starts `run` on the far node, and waits for its first answer."""
        daemon = self.enterContext(Daemon(self.egress))
        sender = self.udp(self.routers[1], timeout=0.05)
        wait_until(lambda: self.ask(sender, request()), "the reflector")
        return daemon

    def udp(self, node, timeout=5):
        sender = self.enterContext(node.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        sender.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        sender.settimeout(timeout)
        return sender

    @staticmethod
    def ask(sender, payload, address=ENDPOINT):
        sender.sendto(payload, (address, PORT))
        try:
            return sender.recvfrom(2000)
        except TimeoutError:
            return None

    def assert_unanswered(self, sender, payload, address=ENDPOINT):
        """The reflector reads the request, and sends nothing before it answers the next."""
        before = self.udp_counters()
        sender.sendto(payload, (address, PORT))
        wait_until(lambda: (self.udp_counters() - before)["Udp6InDatagrams"], "it to be read")
        self.assertTrue(self.ask(self.udp(self.routers[1]), request()))
        grown = self.udp_counters() - before
        self.assertEqual((grown["Udp6InDatagrams"], grown["Udp6OutDatagrams"]), (2, 1))

    def udp_counters(self):
        lines = self.egress.run("cat", "/proc/net/snmp6").stdout.splitlines()
        return Counter({name: int(value) for name, value in map(str.split, lines)})

    def probe(self, words="count 3 interval 1"):
        return self.headend.ctl_json(f"probe gold {words}")

    def spawn_probe(self, words):
        return self.headend.spawn(GSRV6CTL, "-j", "probe", "gold", *words.split())

    def assert_answered(self, count=3):
        (row,) = self.probe(f"count {count} interval 1")
        self.assertEqual((row["sent"], row["received"], row["loss"]), (count, count, 0))
        return row

    def test_a_probe_takes_the_segments_of_the_path(self):
        for mode in MODES:
            with self.subTest(mode):
                self.start(GOLD, f"psid add {PSID}\n", mode)
                with self.reflect():
                    capture = self.capture(self.routers[1].ports["west"])
                    row = self.assert_answered()
                self.assertTrue(0 < row["min_ms"] <= row["avg_ms"] <= row["max_ms"])
                header = bytes([17, 8, 4, 1, 3, 1, 0, 0])
                header += packed(ENDPOINT, "::3:1:2:1", ADJACENCY, PSID)
                self.assertEqual(
                    [(p.destination, p.routing_header) for p in capture.packets(is_stamp)],
                    [("2001:db8:0:a:2:1:0:3", header)] * 3,
                )
                self.assertEqual(self.egress.ctl_json("psid show")[0]["packets"], 0)
        self.assertRegex(
            self.headend.ctl("probe gold count 1").stdout,
            r"^gold path main sent 1 received 0 lost 1 loss 100%\n$",
        )

    def test_other_lists_reach_the_endpoint(self):
        self.start("")
        self.reflect()
        tables = "crh add 20 fd00:2::c\n" + f"crh add 30 {ENDPOINT}\n"
        for near, middle in (
            (PLAIN, ""),
            (
                "remote add fd00:3::46 action End.DT46\n" + PLAIN.replace("::e", "::e,fd00:3::46"),
                "",
            ),
            (
                tables + PLAIN.replace("::e", "::c encoding crh16"),
                tables + "sid add fd00:2::c action End flavors crh\n",
            ),
            (
                "sid add fd00:1::e action End\n" + PLAIN.replace("segs ", "segs fd00:1::e,"),
                "",
            ),
            (
                "sid add fd00:1::b6 action End.B6.Encaps policy bound\n"
                "policy add bound segs fd00:2::d\n" + PLAIN.replace("fd00:2::e", "fd00:1::b6"),
                "sid add fd00:2::d action End flavors usd\n",
            ),
        ):
            with self.subTest(near):
                self.start(near, middle=middle)
                self.assert_answered()

    def test_the_endpoint_may_lie_in_a_sid(self):
        inside = LAST + "9"
        self.change(self.egress, f"address add {inside} dev lo", f"address del {inside} dev lo")
        self.start(GOLD.replace(ENDPOINT, inside))
        self.reflect()
        self.assert_answered()

    def test_neither_probes_nor_answers_are_steered(self):
        self.start(
            PLAIN + "route add fd00::/16 service fd00:2::bad\n",
            "route add fd00:1::/32 service fd00:2::bad\n",
        )
        self.reflect()
        self.assert_answered()
        self.assert_no_drops()

    def test_answers_take_the_reverse_policy(self):
        back = f"psid add {PSID} reverse back\n"
        back += "policy add back path spare segs fd00:2::bad preference 50\n"
        back += "policy add back segs fd00:2::e\n"
        for mode in MODES:
            with self.subTest(mode):
                self.start(GOLD, back, mode)
                with self.reflect():
                    capture = self.capture(self.headend.ports["east"])
                    self.assert_answered()
                header = bytes([17, 4, 4, 0, 1, 0, 0, 0]) + packed(SOURCE, "fd00:2::e")
                self.assertEqual(
                    [(p.source, p.routing_header) for p in capture.packets(is_stamp)],
                    [(ENDPOINT, header)] * 3,
                )

    def test_a_loss_on_the_way_is_reported_on_ctrl_c(self):
        self.start(GOLD + PLAIN.replace("segs", "path other segs"))
        self.reflect()
        middle, locator = self.routers[1], self.locators(3)[0]
        before = Counter(middle.drops())["blackhole"]
        answers = self.capture(self.headend.ports["east"])
        process = self.spawn_probe("count 3000 interval 10")
        answers.wait(is_stamp, 4)
        middle.ip(f"route add blackhole {locator} metric 1")
        wait_until(lambda: Counter(middle.drops())["blackhole"] > before + 2, "the drops")
        # A change would wait for ever if the probe held the node's lock.
        self.headend.ctl("set hoplimit 60")
        middle.ip(f"route del blackhole {locator} metric 1")
        process.send_signal(signal.SIGINT)
        rows = {row["path"]: row for row in json.loads(process.communicate(timeout=20)[0])}
        self.assertEqual(process.returncode, 0)
        self.assertLess(rows["main"]["sent"], 3000)
        self.assertEqual(
            {path: row["lost"] for path, row in rows.items()},
            {"main": middle.drops()["blackhole"] - before, "other": 0},
        )

    def test_another_reflector_that_drops_repeats_and_dawdles(self):
        self.start(PLAIN)
        reflector = self.udp(self.egress)
        reflector.bind((ENDPOINT, PORT))
        process = self.spawn_probe("count 10 interval 1")
        for sequence in range(10):
            data, sender = reflector.recvfrom(2000)
            self.assertEqual((data[:4], data[14:]), (struct.pack("!I", sequence), bytes(30)))
            # It claims to have held each packet for an hour, which leaves no time for the way.
            answer = struct.pack("!IQHxxQ14s6x", 0, 3601 << 32, 1, 1 << 32, data)
            for _ in range({2: 0, 3: 0, 5: 2, 9: 0}.get(sequence, 1)):
                reflector.sendto(answer, sender)
        counts = {"policy": "gold", "path": "main", "sent": 10, "received": 7, "lost": 3}
        delays = dict.fromkeys(("min_ms", "avg_ms", "max_ms", "jitter_ms"), 0)
        self.assertEqual(
            json.loads(process.communicate(timeout=20)[0]), [{**counts, "loss": 30, **delays}]
        )

    def test_an_answer_is_as_long_as_its_request(self):
        self.start("")
        self.reflect()
        sender = self.udp(self.routers[1])
        padding, unknown = b"\x01\x03\xe8" + bytes(1000), b"\xc8\x00\x01x"
        node, cut = b"\x09\x00\x10" + packed(ENDPOINT), b"\x01\x00\x09x"
        for tail, expected in (
            (b"", b""),
            (b"\x80" + padding + b"\x00" + unknown, b"\x00" + padding + b"\x80" + unknown),
            (b"\x80" + node + b"\x00" + cut, b"\x00" + node + b"\x40" + cut),
        ):
            answer, source = self.ask(sender, request(tail=tail))
            self.assertEqual(source[:2], (ENDPOINT, PORT))
            self.assertEqual(answer[:4] + answer[14:16], b"\0\0\0\x07\xab\xcd")
            self.assertEqual(answer[24:], request()[:14] + b"\0\0\x40\0\0\0" + expected)
            self.assertLessEqual(answer[16:24], answer[4:12])
        self.assert_unanswered(sender, request()[: BYTES - 1])

    def test_only_the_sr_domain_is_answered(self):
        self.start("route add 2001:db8:a2::/64 service fd00:3::46\n")
        self.reflect()
        gateway = H2[1][:-1] + "2"
        customer = self.udp(self.h2)
        self.assertEqual(self.ask(customer, request(), gateway)[1][0], gateway)
        with self.subTest("out of a tunnel"):
            self.assert_unanswered(self.udp(self.h1), request(), gateway)
        with self.subTest("in fragments out of a tunnel"):
            self.assert_unanswered(self.udp(self.h1), request(tail=bytes(2000)), gateway)
        with self.subTest("from another reflector"):
            looping = self.udp(self.routers[1])
            looping.bind(("::", PORT))
            self.assert_unanswered(looping, request())
        for command in ("load ce0 edge", "load ce0 table 7", "unload ce0"):
            with self.subTest(command):
                self.doCleanups()
                self.egress.ctl(command)
                self.reflect()
                self.assert_unanswered(self.udp(self.h2), request(), gateway)

    def test_the_rate_is_limited(self):
        self.start("")
        daemon = self.reflect()
        sender, sent = self.udp(self.routers[1], timeout=0.3), 4 * BURST
        # While it is stopped, the requests pile up and then come at once.
        daemon.process.send_signal(signal.SIGSTOP)
        for sequence in range(sent):
            sender.sendto(request(sequence), (ENDPOINT, PORT))
        before, began = self.udp_counters(), time.monotonic()
        daemon.process.send_signal(signal.SIGCONT)
        wait_until(lambda: (self.udp_counters() - before)["Udp6InDatagrams"] >= sent, "reading")
        answered = (self.udp_counters() - before)["Udp6OutDatagrams"]
        self.assertGreaterEqual(answered, BURST - 1)
        self.assertLessEqual(answered, BURST + 1 + RATE * (time.monotonic() - began))

    def test_bad_input_is_refused(self):
        self.start(PLAIN + f"policy add bare segs {WAY_BACK}\n")
        for command, reason in (
            ("probe", "POLICY"),
            ("probe silver", "no policy silver"),
            ("probe gold path other", "no path other"),
            ("probe gold count 0", "count"),
            ("probe bare", "needs an endpoint"),
            (
                f"policy add crh segs fd00:2::e encoding crh16 endpoint {ENDPOINT} sbfd 1",
                "cannot take a probe",
            ),
        ):
            with self.subTest(command):
                self.headend.ctl("crh replace 20 fd00:2::e")
                result = self.headend.ctl(command, check=False)
                self.assertEqual((result.returncode, result.stdout), (BAD_INPUT, ""))
                self.assertIn(reason, result.stderr)


class FailedDevice(NetTest):
    def test_probes_still_leave_by_the_others(self):
        near, far = self.lab.router("near"), self.lab.host("far")
        self.lab.link(near, "first", far, "first")
        _, port = self.lab.link(near, "second", far, "second", ["fd00:2::/64"])
        near.apply(f"load first second\npolicy add gold segs fd00:2::2 endpoint {ENDPOINT}\n")
        for node in (far, near):
            with self.subTest(f"down at {node}"):
                node.ip("link set first down")
                capture = self.capture(port)
                near.spawn(GSRV6CTL, "probe", "gold", "count", "1")
                self.assertEqual(capture.wait(is_stamp)[0].destination, "fd00:2::2")
