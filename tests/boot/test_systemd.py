"""The package on a server that boots systemd, while every customer sends what must not cross.

    ce0     a NIC that udev renames                 \\
    vlan7   a VLAN that systemd-networkd makes       server - core0
    late0   a NIC that is plugged in while it runs  /

The cases share one guest. The last one leaves it without its early unit.
"""

import json
import socket
import tempfile
import threading
import time
import unittest
from collections import Counter
from contextlib import suppress
from pathlib import Path

from frames import DOT1Q, frame, udp
from lab import GSRV6CTL, Capture, Lab, Port, parse_frame, ping, wait_until
from server import PATIENCE, Server
from vm.kernel import Kernel

BUILD = Path(GSRV6CTL).parent
FILE = "/etc/gsrv6/gsrv6.conf"
# The kernel's main table leads to all three. Only the last is a tenant's to reach.
SID, ELSEWHERE, FAR_SITE = "fc00:2::46", "2001:db8:bad::1", "2001:db8:100::1"
OWN_ADDRESS = "fd00::1"
NICS = ("core0", "ce0", "trunk0", "late0")
CUSTOMERS = {"ce0": "2001:db8:c::1", "vlan7": "2001:db8:c::2", "late0": "2001:db8:c::3"}
# It sets no source, and names a device that never comes.
CONFIGURATION = f"""\
load core0
load ce0 vlan7 late0 absent0 edge table 10
remote add {SID}
sid add fc00:1::a action End.X nh6 fe80::2 oif absent0
route add {FAR_SITE} table 10 service {SID}
route add ::/0 service {SID}
route add fd00::2 kernel
"""
FLOOD_PAUSE, FLOOD_SECONDS = 0.02, 3600


def mac(nic, side):
    return f"02:00:00:00:{side:02x}:{NICS.index(nic):02x}"


def network_files():
    files = {
        f"10-{nic}.link": f"[Match]\nPermanentMACAddress={mac(nic, 1)}\n[Link]\nName={nic}\n"
        for nic in NICS
    }
    files["vlan7.netdev"] = "[NetDev]\nName=vlan7\nKind=vlan\n[VLAN]\nId=7\n"
    for name, settings in {
        "trunk0": "VLAN=vlan7",
        "ce0 vlan7 late0": "",
        "core0": f"Address={OWN_ADDRESS}/64\nGateway=fd00::2\n"
        f"[Neighbor]\nAddress=fd00::2\nLinkLayerAddress={mac('core0', 2)}",
    }.items():
        files[f"{name.split()[0]}.network"] = (
            f"[Match]\nName={name}\n[Network]\nIPv6AcceptRA=no\n"
            f"IPv6DuplicateAddressDetection=0\n{settings}\n"
        )
    return {
        **{f"etc/systemd/network/{name}": text for name, text in files.items()},
        "etc/sysctl.d/forward.conf": "net.ipv6.conf.all.forwarding=1\n",
        "root/gsrv6.conf": CONFIGURATION,
    }


class Flood(threading.Thread):
    """Sends from every customer, and counts what reaches the core by the customer's name."""

    def __init__(self, wire, taps):
        super().__init__()
        self.sender = wire.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.core = Capture(taps["core0"])
        self.stopping = threading.Event()
        self.leaked, self.tunnelled = Counter(), Counter()
        self.frames = []
        for name, source in CUSTOMERS.items():
            nic, tags = ("trunk0", [(DOT1Q, 7)]) if name == "vlan7" else (name, [])
            guest = Port(wire, nic, 0, mac(nic, 1), "")
            for destination in (SID, ELSEWHERE, FAR_SITE):
                self.frames.append((frame(taps[nic], guest, udp(source, destination), tags), nic))

    def run(self):
        names, end = {v: k for k, v in CUSTOMERS.items()}, time.monotonic() + FLOOD_SECONDS
        with self.sender, self.core:
            while time.monotonic() < end and not self.stopping.wait(FLOOD_PAUSE):
                for data, nic in self.frames:
                    self.send(data, nic)
                for packet in filter(None, map(parse_frame, self.core.take())):
                    inner = packet.inner or packet
                    if inner.source in names:
                        is_allowed = packet.inner and inner.destination == FAR_SITE
                        (self.tunnelled if is_allowed else self.leaked)[names[inner.source]] += 1

    def send(self, data, nic):
        """A tap whose queue is full, as while the guest is down, refuses more."""
        with suppress(OSError):
            self.sender.sendto(data, socket.MSG_DONTWAIT, (nic, 0))

    def stop(self):
        self.stopping.set()
        self.join()


class Systemd(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.wire = wire = cls.enterClassContext(Lab()).host("wire")
        options = []
        for nic in NICS:
            wire.ip(f"tuntap add {nic} mode tap", f"link set {nic} address {mac(nic, 2)} up")
            options += ["-netdev", f"tap,id={nic},ifname={nic},script=no,downscript=no,vhost=off"]
            if nic != "late0":
                options += ["-device", f"virtio-net-pci,netdev={nic},mac={mac(nic, 1)},romfile="]
        wire.ip("address add fd00::2/64 dev core0")
        cls.flood = Flood(wire, {nic: Port(wire, nic, 0, mac(nic, 2), "") for nic in NICS})
        cls.flood.start()
        cls.addClassCleanup(cls.flood.stop)
        package = max(BUILD.glob("gsrv6_*.deb"), key=lambda path: path.stat().st_mtime)
        kernel = Kernel("6.1", BUILD / "kernels/6.1")
        cls.server = Server(wire, folder, kernel, package, network_files(), options)
        cls.addClassCleanup(cls.server.close)
        cls.present = {"ce0", "vlan7"}
        wait_until(lambda: set(cls.flood.leaked) == cls.present, "a leak without gsrv6", PATIENCE)
        cls.server.run("dpkg -i /root/package.deb")
        cls.server.run(f"cat /root/gsrv6.conf >{FILE} && systemctl enable --now gsrv6")
        cls.wait_for_service()

    @classmethod
    def wait_for_service(cls):
        """Each customer's own traffic crosses, and so has all that it sent before."""
        cls.flood.tunnelled.clear()
        wait_until(lambda: set(cls.flood.tunnelled) == cls.present, "every tenant", PATIENCE)

    def setUp(self):
        self.flood.leaked.clear()

    def assert_tight(self):
        self.wait_for_service()
        self.assertEqual(dict(self.flood.leaked), {})

    def ask(self, command):
        return json.loads(self.server.run(f"gsrv6ctl -j {command}"))

    def reboot(self):
        self.server.reboot()
        # The boot does not wait for this unit.
        self.server.run("systemctl start gsrv6", check=False)

    def failed_units(self):
        return self.server.run("systemctl --failed --plain --no-legend | cut -d' ' -f1").split()

    def cpu_entries(self):
        shown = self.server.run("bpftool -j map show pinned /sys/fs/bpf/gsrv6/*/gsrv6_cpus")
        return json.loads(shown)["max_entries"]

    def test_1_the_node_stays_reachable_when_networkd_restarts(self):
        self.assertEqual(self.server.run(f"stat -c %a {FILE}"), "600")
        self.server.run("systemctl restart systemd-networkd")
        self.server.run("/lib/systemd/systemd-networkd-wait-online -i core0:routable")
        self.assertEqual(ping(self.wire, OWN_ADDRESS, count=3, timeout=30), 3)
        self.assert_tight()

    def test_2_nothing_leaks_from_a_nic_that_is_plugged_in(self):
        nic = {"driver": "virtio-net-pci", "netdev": "late0", "mac": mac("late0", 1), "romfile": ""}
        self.server.monitor("device_add", **nic)
        self.present.add("late0")
        self.assert_tight()

    def test_3_the_maps_follow_the_cpus_that_are_present(self):
        self.assertEqual(self.server.run("cat /sys/devices/system/cpu/possible"), "0-127")
        self.assertEqual(self.cpu_entries(), 2)
        before = self.ask("stats")["drops"]["edge-filter"]
        sockets = self.server.monitor("query-hotpluggable-cpus")
        (third,) = (entry for entry in sockets if entry["props"]["core-id"] == 2)
        self.server.monitor("device_add", driver=third["type"], id="cpu2", **third["props"])
        self.server.run("until [ -e /sys/devices/system/cpu/cpu2/online ]; do sleep 1; done")
        self.server.run("udevadm settle && echo 1 >/sys/devices/system/cpu/cpu2/online")
        self.server.run("echo 4 >/sys/class/net/trunk0/queues/rx-0/rps_cpus")
        self.assert_tight()
        self.assertEqual(self.cpu_entries(), 3)
        self.assertGreater(self.ask("stats")["drops"]["edge-filter"], before)

    def test_4_nothing_leaks_through_a_reboot(self):
        self.reboot()
        self.assert_tight()
        self.assertGreater(self.ask("stats")["drops"]["edge-filter"], 0)
        self.assertEqual(self.failed_units(), [])
        self.assertEqual(ping(self.wire, OWN_ADDRESS, timeout=30), 1)

    def test_5_nothing_leaks_through_a_reboot_with_a_bad_file(self):
        self.server.run(f"echo polcy add gold >>{FILE}")
        self.addCleanup(self.server.run, f"cat /root/gsrv6.conf >{FILE}")
        self.reboot()
        self.assertEqual(self.failed_units(), ["gsrv6.service"])
        self.assert_tight()

    def test_6_stop_unloads_also_after_a_failed_start(self):
        self.server.run("systemctl stop gsrv6")
        wait_until(lambda: not self.ask("status")["interfaces"], "the unload", PATIENCE)

    def test_7_control_a_boot_without_the_early_unit_leaks(self):
        self.server.run("systemctl start gsrv6 && systemctl mask gsrv6-early")
        self.wait_for_service()
        self.flood.leaked.clear()
        self.reboot()
        self.wait_for_service()
        self.assertIn("ce0", self.flood.leaked)
