"""One router between two hosts, which the tests of trace and metrics watch: west - r1 - east."""

from socket import IPPROTO_IPV6, IPPROTO_ROUTING

from base import SharedLabTest
from frames import frame, ipv6, srh, udp
from lab import inject, wait_until

SOURCE, INNER_SOURCE = "2001:db8:1::1", "2001:db8:1::5"
END, OTHER_END, DECAP = "fd00:1::e1", "fd00:1::e2", "fd00:1::d6"
NEXT, LAST, BLACKHOLED, UNROUTED = "fd00:2::1", "fd00:2::2", "fd00:bad::1", "fd00:404::1"
STEERED, PSID, P_FLAG = "2001:db8:5::1", "fd00:2::f001", 0x10
# Both formats must escape the quotes.
POLICY = 'gö"ld"'
INNER = udp(INNER_SOURCE, NEXT)

CONFIGURATION = f"""\
set source fd00:1::1 psid-flag {P_FLAG}
sid add {END},{OTHER_END} action End
sid add {DECAP} action End.DT6
policy add {POLICY} segs {NEXT},{LAST} psid {PSID}
route add {STEERED}/128 policy {POLICY}
"""


def through(*segments, psid=None, hop_limit=64, payload=INNER):
    """A packet on its way to the first segment."""
    entries = [psid, *segments] if psid else segments
    header = bytearray(srh(IPPROTO_IPV6, entries, len(segments) - 1))
    header[5] = P_FLAG if psid else 0
    return ipv6(SOURCE, segments[0], IPPROTO_ROUTING, bytes(header) + payload, hop_limit)


class ObservedTest(SharedLabTest):
    @classmethod
    def build(cls):
        lab = cls.lab
        west, cls.router, east = lab.host("west"), lab.router("r1"), lab.host("east")
        cls.sender, cls.inlet = lab.link(west, "eth0", cls.router, "west", mtu=3000)
        _, cls.receiver = lab.link(cls.router, "east", east, "eth0", mtu=3000)
        cls.receiver.offload("gro on")
        cls.sender.offload("tso off")
        cls.router.ip(
            "address add fd00:1::1/128 dev lo",
            "route add fd00:2::/32 via fe80::2 dev east",
            "route add 2001:db8::/32 via fe80::1 dev west",
            "route add blackhole fd00:bad::/32",
            f"neighbour add fe80::2 dev east lladdr {cls.receiver.mac}",
            f"neighbour add fe80::1 dev west lladdr {cls.sender.mac}",
        )
        cls.configure()

    @classmethod
    def configure(cls, mode="tc", more=""):
        cls.router.apply(f"load west east mode {mode}\n{CONFIGURATION}{more}")

    def framed(self, packet, tags=()):
        return frame(self.sender, self.inlet, packet, tags)

    def send(self, *packets):
        inject(self.sender, *map(self.framed, packets))

    def counted(self, sid):
        return self.router.ctl_json(f"sid show {sid}")[0]["packets"]

    def send_counted(self, sid, count):
        """Sends packets through the SID, and waits until it has forwarded them all."""
        total = self.counted(sid) + count
        self.send(*[through(sid, NEXT)] * count)
        wait_until(lambda: self.counted(sid) == total, f"{sid} to count {total}")
