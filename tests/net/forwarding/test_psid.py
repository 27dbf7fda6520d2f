"""The headend's count of a Path Segment, less the egress's, is the path's loss."""

import socket
from collections import Counter

from chain import H2, MODES, ChainTest, steer
from cli_base import BAD_INPUT
from lab import udp_transfer, wait_until

# A locator with a local ID, and a global ID.
LOCATED, GLOBAL = "fd00:4::f001", "::64"
SIDS = {number: f"2001:db8:0:a:{number}:1::" for number in (2, 3, 4)}
PATH = ",".join(SIDS.values())
SENT, LOST, DATAGRAM_BYTES = 20, 7, 100


def network(psid, mode, flavor=""):
    """Routers 1, 2 and 4 know the Path Segment."""
    actions = {2: "End", 3: "End", 4: "End.DT46"}
    lines = {n: f"sid add {sid} action {actions[n]} {flavor}\n" for n, sid in SIDS.items()}
    lines[1] = f"remote add {PATH} {flavor}\n" + steer(f"{PATH} mode {mode} psid {psid}")
    return {n: text + (f"psid add {psid}\n" if n != 3 else "") for n, text in lines.items()}


def counted(router):
    (row,) = router.ctl_json("psid show")
    return row["packets"], row["bytes"]


class PathSegment(ChainTest):
    length = 4

    @staticmethod
    def locators(number):
        return (f"2001:db8:0:a:{number}::/80",)

    def start(self, lines, mode):
        """Configures the routers, with the Path Segment's counters at zero."""
        self.configure({}, mode)
        self.configure(lines, mode)

    def lose(self, count):
        """Sends datagrams while router 3 has no way on."""
        router, last = self.routers[2], self.locators(4)[0]
        before = Counter(router.drops())["blackhole"]
        router.ip(f"route add blackhole {last} metric 1")
        self.let_caches_expire()
        with self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for _ in range(count):
                sender.sendto(bytes(DATAGRAM_BYTES), (H2[0], 9))
        wait_until(lambda: router.drops().get("blackhole") == before + count, "the drops")
        router.ip(f"route del blackhole {last} metric 1")
        self.let_caches_expire()

    def test_a_known_loss_is_measured(self):
        for mode, lines, header_bytes in (
            ("tc", network(LOCATED, "encap"), 8 + 4 * 16),
            ("native", network(GLOBAL, "encap.red", "flavors coc lblen 64"), 8 + 2 * 16),
        ):
            with self.subTest(mode):
                self.start(lines, mode)
                udp_transfer(self.h1, self.h2, H2[0], [DATAGRAM_BYTES] * 5)
                self.lose(LOST)
                udp_transfer(self.h1, self.h2, H2[0], [DATAGRAM_BYTES] * (SENT - LOST - 5))
                size = 40 + header_bytes + 20 + 8 + DATAGRAM_BYTES
                self.assertEqual(counted(self.headend), (SENT, SENT * size))
                self.assertEqual(counted(self.routers[1]), (SENT, SENT * size))
                self.assertEqual(counted(self.egress), (SENT - LOST, (SENT - LOST) * size))

    def test_tcp_shows_no_loss_wherever_it_is_segmented(self):
        """The headend gets GSO packets from its host, and the first link cuts them up."""
        header = "04040101010000" f"{0:016x}0004000100030001" f"{0x64:032x}"
        for mode in MODES:
            with self.subTest(mode):
                self.start(network(GLOBAL, "encap.red", "flavors coc lblen 64"), mode)
                self.assertEqual(self.send_tcp(), {(SIDS[2], header)})
                wait_until(lambda: counted(self.headend) == counted(self.egress), "equal counts")
                self.assertGreater(counted(self.egress)[0], 400_000 // 1500)
        self.assert_no_drops()

    def test_paths_that_cannot_keep_it_are_refused(self):
        for lines, reason in (
            (f"remote add {SIDS[3]} flavors psp\n" + steer(f"{PATH} psid {GLOBAL}"), "psp"),
            (steer(f"{PATH} psid {SIDS[3]}"), "also be a segment"),
            (steer(f"{PATH} psid {LOCATED}", f"service {LOCATED}"), "also be a segment"),
            (steer(f"{PATH} psid {GLOBAL} encoding c-srh"), "cannot carry a psid"),
        ):
            with self.subTest(lines):
                result = self.headend.ctl("apply -", stdin=lines, check=False)
                self.assertEqual(result.returncode, BAD_INPUT)
                self.assertIn(reason, result.stderr)
