"""Steering by application: the words of a route's selectors, and real traffic under them."""

import socket

from base import SharedLabTest
from lab import ping, tcp_transfer, udp_transfer
from provider import EAST, H2, ProviderTest, end, end_psp, is_tunnelled, service
from sizes_base import IP_MTU_DISCOVER, IP_PMTUDISC_DONT

PREFIX = "198.51.100.0/24"
SERVICE = "service fc00::1"
PORT = 5000
USUAL, CHOSEN = end(2), end_psp(2)


class WordsTest(SharedLabTest):
    @classmethod
    def build(cls):
        cls.node = cls.lab.router("r1")
        cls.node.ip("link add eth0 type veth peer name eth1", "address add fc00::2/128 dev lo")
        cls.node.ctl("load eth0")

    def setUp(self):
        super().setUp()
        self.node.ctl("route flush")

    def assert_refused(self, command, reason):
        before = self.node.ctl("dump").stdout
        result = self.node.ctl(command, check=False)
        self.assertNotEqual(result.returncode, 0, command)
        (line,) = result.stderr.splitlines()
        self.assertIn(reason, line)
        self.assertEqual(self.node.ctl("dump").stdout, before)

    def test_selectors_are_part_of_the_key(self):
        key = f"{PREFIX} from 10.0.0.0/8 ipproto tcp sport 1-9 dport 80 dscp 0"
        typed = f"{PREFIX} dscp 0 dport 0x50-80 sport 1-9 ipproto 6 from 10.0.0.0/8"
        self.node.ctl(f"route add {PREFIX} {SERVICE}")
        self.node.ctl(f"route add {typed} {SERVICE}")
        self.assert_refused(f"route add {key} {SERVICE}", f"route {key} already exists")
        self.assert_refused(f"route del {PREFIX} dport 80", "dport 80 does not exist")
        self.node.ctl(f"route replace {key} service fc00::3")
        (route,) = self.node.ctl_json(f"route show {key}")
        self.assertEqual(
            [route[name] for name in ("from", "ipproto", "sport", "dport", "dscp", "service")],
            ["10.0.0.0/8", "tcp", "1-9", "80", 0, "fc00::3"],
        )
        dump = self.node.ctl("dump").stdout
        self.node.apply(dump)
        self.assertEqual(self.node.ctl("dump").stdout, dump)
        self.node.ctl(f"route del {key}")
        (route,) = self.node.ctl_json("route show")
        self.assertEqual(route["service"], "fc00::1")

    def test_bad_selectors_are_refused(self):
        for words, reason in {
            f"{PREFIX} from 2001:db8::/32": "same address family",
            f"{PREFIX} from 10.0.0.1/8": "bits set past its length",
            f"{PREFIX} ipproto tpc": "no name such as tcp",
            f"{PREFIX} ipproto 256": "from 0 to 255",
            f"{PREFIX} ipproto icmp dport 1": "not for ipproto icmp",
            f"{PREFIX} dport 9-8": "LOW-HIGH",
            f"{PREFIX} sport 65536": "from 0 to 65535",
            f"{PREFIX} dscp 64": "from 0 to 63",
            "::/0 ipproto 44": "extension header",
            "dev eth0 dscp 1": "for a route with a prefix",
        }.items():
            self.assert_refused(f"route add {words} {SERVICE}", reason)
        self.assert_refused("route flush table 7 dport 1", "for a route with a prefix")

    def test_a_prefix_has_a_limit(self):
        self.node.apply("".join(f"route add {PREFIX} dport {n} {SERVICE}\n" for n in range(64)))
        self.assert_refused(f"route add {PREFIX} dport 64 {SERVICE}", "the limit is 64")
        self.node.ctl(f"route replace {PREFIX} dport 63 service fc00::3")
        self.node.ctl(f"route add 198.51.100.0/25 dport 64 {SERVICE}")


class TrafficTest(ProviderTest):
    mode = "tc"

    def setUp(self):
        super().setUp()
        lines = [f"policy add usual segs {USUAL}", f"policy add chosen segs {CHOSEN}"]
        for prefix in EAST:
            lines.append(f"route add {prefix} policy usual service {service(3)}")
            lines.append(f"route add {prefix} dport {PORT} policy chosen service {service(3)}")
        self.configure(pe1="\n".join(lines))
        self.core = self.capture(self.p.ports["west"])

    def assert_took(self, segment, least=1):
        """Everything that was steered since the last call."""
        segments = [packet.destination for packet in self.core.packets(is_tunnelled)]
        self.assertEqual(set(segments), {segment})
        self.assertGreaterEqual(len(segments), least)
        self.core.clear()

    def test_forwarded_and_own_traffic(self):
        for source in (self.h1, self.pe1):
            for address in H2:
                with self.subTest(source=source, address=address):
                    udp_transfer(source, self.h2, address, port=PORT)
                    self.assert_took(CHOSEN)
                    udp_transfer(source, self.h2, address, port=PORT + 1)
                    self.assert_took(USUAL)
        self.assertEqual(ping(self.h1, H2[1]), 1)
        self.assert_took(USUAL)
        self.assert_no_drops()

    def test_tcp_with_segmentation_offload(self):
        self.pe1.ctl(f"route add {EAST[1]} ipproto tcp policy chosen service {service(3)}")
        tcp_transfer(self.h1, self.h2, H2[1], size=200_000)
        self.assert_took(CHOSEN)

    def test_a_senders_fragments_have_no_ports(self):
        for address in H2:
            udp_transfer(self.h1, self.h2, address, [4000], port=PORT)
            self.assert_took(USUAL, least=3)

    def test_the_headends_fragments_stay_with_their_flow(self):
        self.change(self.pe1, "link set east mtu 1400", "link set east mtu 1700")
        receiver = self.enterContext(self.h2.socket(socket.AF_INET, socket.SOCK_DGRAM))
        receiver.bind((H2[0], PORT))
        receiver.settimeout(5)
        for source in (self.h1, self.pe1):
            with self.subTest(source), source.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
                for size in (10, 1360):
                    sender.sendto(bytes(size), receiver.getsockname())
                    self.assertEqual(receiver.recv(2000), bytes(size))
                classes_and_labels = {packet.data[:4] for packet in self.core.packets(is_tunnelled)}
                self.assertEqual(len(classes_and_labels), 1)
                self.assert_took(CHOSEN, least=3)
