"""The warnings of `status` about kinds of device that only a full kernel has."""

import socket

from frames import frame, ipv6, udp
from lab import inject
from status_base import SID, StatusTest


class Stacking(StatusTest):
    def sid_works(self):
        sender = self.core.ports["core0"]
        packet = ipv6("fc00:2::1", SID, socket.IPPROTO_IPV6, udp("fd00::2", "fd00::1"))
        whole = frame(sender, self.node.ports["core0"], packet)
        return self.receives(self.node, "fd00::1", lambda: inject(sender, whole))

    def test_ipvlan(self):
        self.node.ip("address add fd00::1/128 dev lo")
        self.node.ip("link add ipv0 link core0 up type ipvlan mode l2")
        self.node.apply(f"load ipv0\nsid add {SID} action End.DT6")
        self.assertFalse(self.sid_works())
        self.cure("ipv0 is an ipvlan.*`load core0`")
        self.assertTrue(self.sid_works())

    def test_bond(self):
        self.node.ip(
            "address add fd00::1/128 dev lo",
            "link add bond0 up type bond",
            "link set core0 down",
            "link set core0 master bond0",
        )
        self.node.apply(f"load core0\nsid add {SID} action End.DT6")
        self.assertTrue(self.sid_works())
        self.assert_warns()
        self.node.ip("link set ce0 down", "link set ce0 master bond0")
        self.cure("core0 is a port of the bond bond0")

    def test_vlan_device(self):
        self.host.ports["eth0"].offload("gro on tx off")
        self.node.ctl("load ce0 edge table 10")
        self.node.ip("link add ce0.5 link ce0 up type vlan id 5")
        self.cure("the vlan ce0.5 on ce0 is not loaded, so its packets go by the main table")
        self.node.ctl("unload ce0.5")
        self.node.ctl("load ce0 edge mode native")
        self.cure("ce0 is native, but has VLAN devices")
        self.set("net.ipv6.conf.all.seg6_enabled", 1, usual=0)
        self.node.ip("link set ce0.5 down", "link set ce0.5 name blue up")
        self.node.sysctl({"net.ipv6.conf.blue.seg6_enabled": 1})
        self.cure("the vlan blue on ce0 is not loaded and has seg6_enabled")

    def test_vrf(self):
        self.node.ctl("load ce0 table 10")
        self.node.ip("link add red up type vrf table 10")
        self.cure("the VRF of red is new")
        for member in ("ce0", "core0"):
            self.node.ip(f"link set {member} master red")
            self.cure(f"the VRF of {member} is new")
