"""What the tests of BGP sessions share: a node with `run`, and a scripted neighbour."""

import fcntl
import re
from contextlib import contextmanager

from base import SharedLabTest
from lab import Daemon, speaker, wait_until
from lab.speaker import VPN4, Listener, open_message

OWN4, OWN6, OWN_ID = "192.0.2.1", "2001:db8::1", "10.0.0.1"
FAR4, FAR6, FAR_ID = "192.0.2.2", "2001:db8::2", "10.0.0.2"
OTHERS = ("192.0.2.3", "192.0.2.4", "192.0.2.5")
IDENTITY = f"set as 65000\nset router-id {OWN_ID}\n"
NEIGHBOR = f"neighbor add {FAR4} as 65000"
PATIENCE = 30


def vpn_update(*prefixes, more=b"", origin=None):
    """An UPDATE with VPNv4 routes."""
    own_origin, *path = speaker.well_known()
    nlri = [speaker.vpn_nlri(speaker.distinguisher(65000, 2), prefix) for prefix in prefixes]
    return speaker.update(
        speaker.reach(VPN4, speaker.vpn_next_hop(FAR6), *nlri),
        origin or own_origin,
        *path,
        speaker.extended_communities(speaker.route_target(65000, 1)),
        speaker.service_sid("fc00:2::4", 19),
        more,
    )


class SessionTest(SharedLabTest):
    """pe - rr. Each case gets a new `run` on pe, with nothing configured."""

    @classmethod
    def build(cls):
        cls.node, cls.far = cls.lab.router("pe"), cls.lab.host("rr")
        cls.lab.link(cls.node, "core0", cls.far, "eth0", subnets=["192.0.2.0/24", "2001:db8::/64"])
        cls.far.ip(*(f"address add {address}/24 dev eth0" for address in OTHERS))
        cls.node.ctl("load core0")

    def setUp(self):
        super().setUp()
        self.node.apply("")
        self.start()

    def start(self, *words):
        self.daemon = self.enterContext(Daemon(self.node, *words))
        self.daemon.wait_for_log("configuration: in force")

    def configure(self, *lines, identity=IDENTITY):
        """Returns once `run` follows it."""
        count = len(self.logged("configuration: in force"))
        self.node.apply(identity + "\n".join(lines) + "\n")
        self.daemon.wait_for_log("configuration: in force", count + 1)

    @contextmanager
    def locked(self):
        with self.node.path.open("rb") as namespace:
            fcntl.flock(namespace, fcntl.LOCK_EX)
            yield

    def logged(self, pattern):
        return re.findall(pattern, self.daemon.log(), re.MULTILINE)

    def listen(self, address=FAR4, **options):
        return self.enterContext(Listener(self.far, address, **options))

    def accept(self, listener):
        return self.enterContext(listener.accept())

    def connect(self, address=OWN4, **options):
        return self.enterContext(speaker.connect(self.far, address, **options))

    def establish(self, peer, as_number=65000, **options):
        peer.establish(open_message(as_number, FAR_ID, **options))
        return peer

    def session(self, *lines, address=FAR4, **options):
        """Configures the lines, and gives the neighbour's end of the session that follows."""
        self.listener = self.listen(address)
        self.configure(*lines)
        peer = self.establish(self.accept(self.listener), **options)
        self.await_shown({"state": "established"}, address)
        return peer

    def shown(self, address=FAR4):
        (neighbor,) = self.node.ctl_json(f"neighbor show {address}")
        return neighbor

    def await_shown(self, expected, address=FAR4):
        wait_until(
            lambda: expected.items() <= self.shown(address).items(),
            f"{address} to show {expected}",
            PATIENCE,
        )

    def warnings(self, fragment):
        return [text for text in self.node.ctl_json("status")["warnings"] if fragment in text]

    def listening(self):
        return {line.split()[3] for line in self.node.run("ss", "-Hlnt").stdout.splitlines()}
