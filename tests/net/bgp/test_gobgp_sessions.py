"""Sessions with GoBGP: another AS, two reflectors, TCP MD5, a shared node, and exported updates."""

import errno
import socket
import struct
import tempfile
from pathlib import Path

from gobgp_base import AS_NUMBER, COLOR, EGRESS, HEADEND, NODE, PEERING, REFLECTOR, REFLECTOR_ID
from gobgp_base import ROUTER_ID, SERVICE, HeadendTest, candidate, vpn_route, whole
from lab import Daemon, parse_frame, speaker
from lab.gobgp import GoBgp
from lab.gobgp_api import type_of
from lab.gobgp_routes import SR_POLICY, VPN4, attribute, to_address

A, B = "fc00:a::1", "fc00:b::1"
PASSWORD = "correct-horse"
MD5_OPTION = bytes([19, 18])
OWN_PREFIX = NODE.rstrip() + " prefixes 192.0.2.0/24\n"


class Sessions(HeadendTest):
    def start_gobgp(self, node=None, number=AS_NUMBER, router_id=REFLECTOR_ID):
        return self.enterContext(GoBgp(node or self.host, number, router_id))

    def start_daemon(self, configuration):
        """At the end its neighbours are removed, and with them what it has learned."""
        self.pe.apply(configuration)
        daemon = self.enterContext(Daemon(self.pe))
        self.addCleanup(self.wait_for_learned, "policy", 0)
        self.addCleanup(self.wait_for_learned, "route", 0)
        self.addCleanup(self.pe.apply, NODE)
        return daemon

    def assert_learns_from(self, gobgp, sid=A):
        gobgp.announce(candidate(whole(sid)), vpn_route(color=COLOR))
        self.assert_steered(sid, SERVICE)

    def test_ebgp_with_four_byte_numbers(self):
        ours, theirs = 4200000001, 4200000002
        gobgp = self.start_gobgp(number=theirs)
        gobgp.add_neighbor(HEADEND, ours)
        self.start_daemon(f"{OWN_PREFIX}set as {ours}\nneighbor add {REFLECTOR} as {theirs}")
        self.assert_learns_from(gobgp)
        self.assertEqual(self.learned("policy")[0]["originator"], f"{theirs}:{REFLECTOR_ID}")
        (path,) = gobgp.wait_for_paths(HEADEND, VPN4, 1)
        (segment,) = attribute(path, "AsPathAttribute")["segments"]
        self.assertEqual(segment, {"type": "AS_SEQUENCE", "numbers": [ours]})
        self.assertNotIn("LocalPrefAttribute", map(type_of, path["pattrs"]))

    def test_one_of_two_reflectors_is_lost(self):
        """The second peers over IPv4."""
        host = self.lab.host("second")
        self.lab.link(self.pe, "bgp1", host, "eth0", ["10.9.0.0/24"])
        first, second = self.start_gobgp(), self.start_gobgp(host, router_id="10.0.0.101")
        first.add_neighbor(HEADEND)
        second.add_neighbor("10.9.0.1")
        self.start_daemon(f"{NODE}{PEERING}set stale-time 1\nneighbor add 10.9.0.2 as {AS_NUMBER}")
        self.assert_learns_from(second, B)
        first.announce(candidate(whole(A), distinguisher=2, preference=200), vpn_route(color=COLOR))
        self.assert_steered(A, SERVICE)

        first.close()
        self.assertLessEqual(self.destinations_until(lambda sid: sid == B), {A, B})
        self.assertEqual([row["segs"] for row in self.wait_for_learned("policy", 1)], [[B]])
        self.assert_learns_from(second, "fc00:c::1")

    def test_tcp_md5(self):
        self.require_md5()
        gobgp = self.start_gobgp()
        gobgp.add_neighbor(HEADEND, password=PASSWORD)
        arriving = self.capture(self.host.ports["eth0"])
        daemon = self.start_daemon(f"{NODE}{PEERING.rstrip()} password {PASSWORD}")
        self.assert_learns_from(gobgp)
        for packet in arriving.wait(lambda packet: packet.protocol == socket.IPPROTO_TCP):
            self.assertIn(MD5_OPTION, packet.payload[20 : tcp_header_bytes(packet)])
        self.assertNotIn(PASSWORD, daemon.log() + self.pe.ctl("neighbor show").stdout)

    def require_md5(self):
        try:
            speaker.Listener(self.host, REFLECTOR, passwords={HEADEND: PASSWORD}).close()
        except OSError as error:
            if error.errno != errno.ENOPROTOOPT:
                raise
            self.skipTest("this kernel has no TCP MD5")

    def test_beside_a_daemon_that_holds_the_port(self):
        """gsrv6 connects to the reflector, and the daemon on its own node connects to gsrv6."""
        gobgp, housemate = self.start_gobgp(), self.start_gobgp(self.pe, router_id="10.0.0.2")
        gobgp.add_neighbor(HEADEND)
        passive = f"neighbor add ::1 as {AS_NUMBER} passive port 1179"
        self.start_daemon(f"{NODE}{PEERING}{passive}")
        housemate.add_neighbor("::1", connect_to_port=1179)
        self.assert_learns_from(gobgp)
        housemate.wait_for_session("::1")
        housemate.announce(candidate(whole(B), distinguisher=2, preference=200))
        self.assert_steered(B, SERVICE)

        housemate.add_neighbor(REFLECTOR)
        with speaker.connect(self.host, HEADEND) as peer:
            answer = peer.establish(speaker.open_message(AS_NUMBER, "10.0.0.3"))
        self.assertEqual(answer.router_id, housemate.router_id)

    def test_gobgp_reads_exported_policies(self):
        self.pe.apply(f"""{NODE}
            set as {AS_NUMBER}
            remote add fc00:a:b:c:1:1:: action End.X flavors coc lblen 64 nodelen 20
            remote add fc00:a:b:c:2:1:: action End lblen 64 nflen 32 nodelen 20
            policy add gold path a segs fc00:a:b:c:1:1::,fc00:a:b:c:2:1:: preference 200 weight 3
            policy add gold path b segs {A} preference 200 color {COLOR} endpoint {EGRESS}
            policy add gold path c segs {B}
        """)
        with tempfile.NamedTemporaryFile(suffix=".pcap") as file:
            self.pe.ctl(f"export sr-policy write {file.name}")
            updates = updates_of(Path(file.name).read_bytes())
        gobgp = self.start_gobgp()
        gobgp.add_neighbor(HEADEND)
        with speaker.connect(self.pe, REFLECTOR) as peer:
            peer.establish(speaker.open_message(AS_NUMBER, ROUTER_ID))
            peer.send(*updates)
            paths = gobgp.wait_for_paths(HEADEND, SR_POLICY, 2)
        keys = {(path["nlri"]["color"], to_address(path["nlri"]["endpoint"])) for path in paths}
        self.assertEqual(keys, {(COLOR, EGRESS)})
        compressed = [
            ("fc00:a:b:c:1:1::", [105, 64, 20, 12, 32]),
            ("fc00:a:b:c:2:1::", ["END", 64, 20, 12, 32]),
        ]
        self.assertEqual(
            dict(map(read_candidate, paths)),
            {200: [(3, compressed), (1, [(A, [])])], 100: [(1, [(B, [])])]},
        )


def tcp_header_bytes(packet):
    return (packet.payload[12] >> 4) * 4


def updates_of(pcap):
    """The UPDATEs in a little-endian pcap file of one TCP stream."""
    stream, rest = b"", pcap[24:]
    while rest:
        (length,) = struct.unpack_from("<I", rest, 8)
        packet, rest = parse_frame(rest[16 : 16 + length]), rest[16 + length :]
        stream += packet.payload[tcp_header_bytes(packet) :]
    messages = []
    while stream:
        (length,) = struct.unpack_from("!H", stream, 16)
        messages.append(stream[:length])
        stream = stream[length:]
    return [message for message in messages if message[18] == speaker.UPDATE]


def read_segment(segment):
    described = segment.get("endpoint_behavior_structure", {})
    keys = "behavior", "block_len", "node_len", "func_len", "arg_len"
    return to_address(segment["sid"]), [described[key] for key in keys if described]


def read_candidate(path):
    """Its preference, and the weight and segments of each list."""
    (tunnel,) = attribute(path, "TunnelEncapAttribute")["tlvs"]
    (preference,) = (tlv["preference"] for tlv in tunnel["tlvs"] if "preference" in tlv)
    lists = [tlv for tlv in tunnel["tlvs"] if "segments" in tlv]
    return preference, [(t["weight"]["weight"], [*map(read_segment, t["segments"])]) for t in lists]
