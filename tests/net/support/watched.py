"""Two routers with two links, for the tests of `run`: h1 - near = far - h2.

Path `north` takes the tapped link of that name. Path `south`, and every answer, take the other.
"""

from base import SharedLabTest
from lab import Daemon, wait_until

NEAR, FAR, DISCRIMINATOR = "fd00:1::1", "fd00:2::1", 0x01020304
H2 = "198.51.100.1"
SEGMENTS = {"north": "fd00:a::e", "south": "fd00:b::e"}
DEVICES = "load north south\nload ce0 edge\n"
REFLECTOR = f"""{DEVICES}set sbfd-discriminator {DISCRIMINATOR}
sid add {",".join(SEGMENTS.values())} action End
sid add fd00:2::4 action End.DT4
"""
# North is quick to fail. South stays up however busy the machine is.
QUICK, PATIENT = "interval 20 multiplier 25", "interval 100 multiplier 250"


def headend(north=f"{QUICK} holddown 300", south=PATIENT):
    watch = f"endpoint {FAR} sbfd {DISCRIMINATOR}"
    return f"""{DEVICES}set source {NEAR}
policy add gold path north preference 200 segs {SEGMENTS["north"]} {watch} {north}
policy add gold path south preference 100 segs {SEGMENTS["south"]} {watch} {south}
route add 198.51.100.0/24 policy gold service fd00:2::4
"""


class WatchedTest(SharedLabTest):
    @classmethod
    def build(cls):
        lab = cls.lab
        cls.near, cls.far = lab.router("near"), lab.router("far")
        cls.h1, cls.h2 = lab.host("h1"), lab.host("h2")
        cls.ends = {
            name: lab.link(cls.near, name, cls.far, name, tapped=name == "north")[1]
            for name in SEGMENTS
        }
        lab.link(cls.h1, "eth0", cls.near, "ce0", ["192.0.2.0/24"])
        lab.link(cls.h2, "eth0", cls.far, "ce0", ["198.51.100.0/24", "2001:db8:2::/64"])
        cls.h1.ip("route add default via 192.0.2.2")
        cls.h2.ip("route add default via 198.51.100.2", "route add default via 2001:db8:2::2")
        cls.near.ip(
            f"address add {NEAR}/128 dev lo",
            "route add fd00:a::/32 via fe80::2 dev north",
            "route add fd00::/16 via fe80::2 dev south",
        )
        cls.far.ip(
            f"address add {FAR}/128 dev lo",
            "route add fd00:1::/32 via fe80::1 dev south",
            "route add 192.0.2.0/24 via inet6 fe80::1 dev south",
        )

    def setUp(self):
        super().setUp()
        self.near.apply(DEVICES)
        self.near.apply(headend())
        self.far.apply(REFLECTOR)

    def start(self, node, *words):
        daemon = self.enterContext(Daemon(node, *words))
        daemon.wait_for_log("^configuration: ")
        return daemon

    def states(self):
        return {path["path"]: path["up"] for path in self.near.ctl_json("policy show gold")}

    def wait_for_north(self, up):
        wait_until(lambda: self.states()["north"] == up, f"north to be {'up' if up else 'down'}")
