"""What else runs on the host. Each warning is held against the packets that it speaks of."""

import socket
import struct
from ipaddress import ip_address

from frames import frame, ipv6, udp
from lab import inject, wait_until
from status_base import GATEWAY, HEADEND, HOST, SID, SUBNET, StatusTest

FAR = "198.51.100.1"
SHAPER = "root tbf rate 8kbit burst 3000 limit 3000"
ALL_RP_FILTER = "net.ipv4.conf.all.rp_filter"


def udp4(source, destination):
    """To port 9, from port 9, with no UDP checksum."""
    addresses = ip_address(source).packed + ip_address(destination).packed
    start = struct.pack("!BBHIBB", 0x45, 0, 32, 0, 64, socket.IPPROTO_UDP)
    checksum = 0xFFFF - int.from_bytes(start + addresses, "big") % 0xFFFF
    datagram = struct.pack("!4H", 9, 9, 12, 0) + b"data"
    return start + struct.pack("!H", checksum) + addresses + datagram


class Host(StatusTest):
    def from_core(self, protocol, packet, mac=None):
        sender = self.core.ports["core0"]
        whole = frame(sender, self.node.ports["core0"], ipv6("fc00:2::1", SID, protocol, packet))
        inject(sender, bytes.fromhex(mac.replace(":", "")) + whole[6:] if mac else whole)

    def far_host_reaches(self, node, address):
        packet = udp4(FAR, address)
        return self.receives(node, address, lambda: self.from_core(socket.IPPROTO_IPIP, packet))

    def nft(self, rules):
        self.node.run("nft", "-f", "-", stdin=f"flush ruleset\n{rules}\n")

    def test_bridge_port(self):
        mac = self.node.ports["core0"].mac
        self.node.ip(
            "address add fd00::1/128 dev lo",
            f"link add br0 up address {mac} type bridge",
            "link set core0 master br0",
        )
        self.node.apply(f"load core0\nsid add {SID} action End.DT6")

        def sid_works():
            packet = udp("fd00::2", "fd00::1")
            return self.receives(
                self.node, "fd00::1", lambda: self.from_core(socket.IPPROTO_IPV6, packet, mac)
            )

        self.assertTrue(sid_works())
        self.assert_warns()
        mac = "02:00:00:00:00:77"
        self.node.ip(f"link set br0 address {mac}")
        self.assertFalse(sid_works())
        self.cure("core0 is a port of the bridge br0, whose packets the programs miss")
        self.assertTrue(sid_works())

    def test_bridge_over_a_customers_device(self):
        self.node.ip("link add br0 up type bridge", "link set ce0 master br0")
        self.node.ctl("load ce0 edge")
        self.cure("br0, which is not `edge`.*`load br0 edge`")
        self.node.ctl("load ce0 edge table 10")
        self.cure("br0, by which its frames leave table 10; `load br0 edge table 10`")

    def test_ports_own_stack(self):
        self.node.ip(
            "address add fd00::1/128 dev lo",
            "address add 203.0.113.1/32 dev lo",
            "address flush dev ce0 scope global",
            "link add br0 up type bridge",
            "link set ce0 master br0",
        )
        self.node.sysctl({"net.ipv4.conf.ce0.rp_filter": 0})
        self.node.ctl("load br0 edge table 10")
        sender = self.host.ports["eth0"]
        start = bytes.fromhex("0180c200000e" + sender.mac.replace(":", ""))
        frames = {
            "fd00::1": start + b"\x86\xdd" + udp("fd00::2", "fd00::1"),
            "203.0.113.1": start + b"\x08\x00" + udp4(HOST, "203.0.113.1"),
        }

        def reached():
            return [
                address
                for address, whole in frames.items()
                if self.receives(self.node, address, lambda: inject(sender, whole))
            ]

        self.assertEqual(reached(), list(frames))
        self.cure("ce0 is a port of br0 with an IP stack of its own")
        self.assertEqual(reached(), [])

    def test_macvlan_follows_its_parent(self):
        self.node.ctl("load ce0 edge table 10")
        self.node.ip("link add vrrp link ce0 up type macvlan")
        self.assert_warns()

    def test_qdisc(self):
        self.core.ports["core0"].offload("gro on tx off")
        self.node.apply(f"load core0\nsid add {SID} action End")
        for mode in ("native", "generic", "peer"):
            with self.subTest(mode):
                self.node.ctl(f"load core0 mode {mode}")
                self.assert_warns()
                self.node.run("tc", *f"qdisc add dev core0 {SHAPER}".split())
                self.cure(f"core0 is in mode {mode}, which sends past its tbf qdisc")
                self.node.run("tc", *"qdisc del dev core0 root".split())

    def test_qdisc_that_only_tc_sends_to(self):
        self.node.apply("load core0 mode generic\nload ce0\n" + HEADEND.format(""))
        self.node.run("tc", *f"qdisc add dev core0 {SHAPER}".split())
        self.assert_warns()
        self.node.ctl("load ce0 mode generic")
        self.assert_warns("qdisc")

    def test_nftables(self):
        self.addCleanup(self.nft, "")
        self.node.apply(f"load core0\nsid add {SID} action End.DT4")
        forward = "chain c { type filter hook forward priority 0; %s }"
        nat = "chain c { type nat hook %srouting priority 0; %s; }"
        filtered, translated = "forward chain c of table inet t", "source NAT.* chain c of table"
        for body, *patterns in [
            (forward % "",),
            (forward % "policy drop;", filtered),
            (forward % "udp dport 9 drop;", filtered),
            ("flags dormant; " + forward % "policy drop;",),
            ("chain c { type filter hook input priority 0; policy drop; }",),
            (nat % ("pre", f"dnat ip to {FAR}"),),
            (nat % ("post", "counter"),),
            (nat % ("post", f"snat ip to {GATEWAY}"), translated),
            ("chain d { masquerade; }\n" + nat % ("post", "jump d"), translated),
        ]:
            with self.subTest(body):
                self.nft(f"table inet t {{\n{body}\n}}")
                self.assert_warns(*patterns)
        self.nft(f"table ip t {{\n{forward % 'policy drop;'}\n}}")
        self.assert_warns("table ip t")
        self.assertTrue(self.far_host_reaches(self.host, HOST))
        self.node.ctl(f"sid replace {SID} action End")
        self.assert_warns()

    def test_iptables(self):
        self.addCleanup(self.nft, "")
        self.node.apply(f"load core0\nsid add {SID} action End.DT4")
        masquerade = "-t nat -A POSTROUTING -j MASQUERADE", "-t nat -F", "source NAT.*POSTROUTING"
        for program, change, undo, pattern in [
            ("iptables-legacy", "-P FORWARD DROP", "-P FORWARD ACCEPT", "FORWARD of `iptables-l"),
            ("ip6tables-legacy", "-t mangle -A FORWARD -j DROP", "-t mangle -F", "`ip6tables-l"),
            ("iptables-legacy", *masquerade),
            ("iptables-nft", *masquerade),
        ]:
            with self.subTest(program, change=change):
                self.node.run(program, *change.split())
                self.assert_warns(pattern)
                self.node.run(program, *undo.split())
                self.assert_warns()

    def test_rp_filter_on_the_core(self):
        self.set(ALL_RP_FILTER, 2, usual=0)
        self.node.ip(f"route add default via {HOST}")
        self.node.apply(f"load ce0 core0\nsid add {SID} action End.DT4\n" + HEADEND.format(""))
        self.assertFalse(self.far_host_reaches(self.node, GATEWAY))
        self.assert_warns("rp_filter on core0 drops the IPv4 packets")
        self.node.ip("address add 203.0.113.1/24 dev core0")
        self.assertTrue(self.far_host_reaches(self.node, GATEWAY))
        self.assert_warns()
        self.node.sysctl({ALL_RP_FILTER: 1})
        self.node.ip("route flush cache")
        self.assertFalse(self.far_host_reaches(self.node, GATEWAY))
        self.cure("rp_filter on core0")
        self.assertTrue(self.far_host_reaches(self.node, GATEWAY))

    def load_tenant(self):
        self.node.ip(f"route add {SUBNET} dev ce0 table 10")
        self.node.apply(
            f"load core0\nload ce0 edge table 10\nsid add {SID} action End.DT4 table 10\n"
            + HEADEND.format(" table 10")
        )

    def test_rp_filter_on_a_tenants_device(self):
        self.set(ALL_RP_FILTER, 2, usual=0)
        self.load_tenant()
        self.assertFalse(self.far_host_reaches(self.node, GATEWAY))
        self.assert_warns(f"rp_filter on ce0 drops what far hosts .* send to {GATEWAY}")
        self.node.ip(f"route add 198.51.100.0/24 via {HOST}")
        self.assertTrue(self.far_host_reaches(self.node, GATEWAY))
        self.assert_warns()
        self.node.sysctl({ALL_RP_FILTER: 1})
        self.cure("strict rp_filter on ce0 is not applied")

    def test_rp_filter_with_nat(self):
        self.addCleanup(self.node.ctl, "unload")  # the programs remember whom NAT has led to
        self.addCleanup(self.nft, "")
        self.node.ip("address add 203.0.113.1/24 dev core0")
        self.node.ip("route add 198.51.100.0/24 via inet6 fe80::2 dev core0")
        service = f"sid add {SID} action End.DX4 nh4 {HOST}\n"
        self.node.apply("load core0 ce0\n" + service + HEADEND.format(""))
        chain = f"chain c {{ type nat hook prerouting priority 0; udp dport 9 dnat to {FAR}; }}"
        self.nft(f"table ip t {{\n{chain}\n}}")
        with self.host.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
            client.bind((HOST, 9))
            core = self.capture(self.core.ports["core0"])
            client.sendto(b"data", (GATEWAY, 9))
            core.wait(lambda packet: packet.inner)
        self.node.sysctl({"net.ipv4.conf.core0.rp_filter": 1})
        self.assert_warns()
        self.assertTrue(self.far_host_reaches(self.host, HOST))
        self.node.ip(f"route replace 198.51.100.0/24 via {HOST}")
        self.assertFalse(self.far_host_reaches(self.host, HOST))
        self.cure(f"rp_filter on core0 drops the answers from {FAR}")
        self.assertTrue(self.far_host_reaches(self.host, HOST))

    def test_equal_subnets(self):
        self.add_second_host(SUBNET)
        self.node.apply("load ce0 edge table 10\nload ce1 edge table 20")
        self.assert_warns()
        self.node.sysctl({"net.ipv4.conf.ce0.rp_filter": 1, "net.ipv4.conf.ce1.rp_filter": 1})
        self.assertFalse(self.reaches(self.other, self.node, GATEWAY))
        self.assertEqual(self.other.ip_json("-4 neighbour show nud reachable"), [])
        self.cure("strict rp_filter on ce1 ignores its hosts' ARP")
        self.other.ip("neighbour flush all")
        self.assertFalse(self.reaches(self.other, self.node, GATEWAY))
        wait_until(lambda: "tenant-border" in self.node.drops(), "the drop")
        self.assert_warns("hosts on ce1 would leave by ce0.*tenant-border.*VRF.*bind")
        self.node.ip("link del ce0")
        self.node.ctl("unload ce0")
        self.assertTrue(self.reaches(self.other, self.node, GATEWAY))
        self.assert_warns()
