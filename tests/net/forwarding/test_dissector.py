"""tshark finds nothing wrong in any kind of packet that the data plane makes."""

import socket
import tempfile

from dissector import FAULTY, pcap
from frames import frame, ipv6, srh, udp
from lab import inject, ping, tcp_transfer, udp_transfer
from provider import EAST, H1, H2, WESTWARD, ProviderTest, end, end_psp, service, steer

IP_MTU_DISCOVER, IP_PMTUDISC_DONT = 10, 0
DISCARD_PORT = 9
# tshark must not guess at the protocol of random payload from a port number.
TSHARK = ["tshark", "-n", "-d", "udp.port==1-65535,echo", "-d", "tcp.port==1-65535,echo"]
TSHARK += [f"-o{protocol}.check_checksum:TRUE" for protocol in ("ip", "udp", "tcp")]
# Without TCP's sequence analysis, which takes one segment on two links for a retransmission.
TSHARK += ["-otcp.analyze_sequence_numbers:FALSE"]
COMPRESSED = "fc00:1:2:c::,fc00:1:3:c::"

# What the capture must hold, in tshark's own words.
KINDS = {
    "encap": "ipv6.routing.srh.last_entry == 1 && ipv6.routing.nxt == 4",
    "encap.red": "ipv6.routing.segleft == 1 && ipv6.routing.srh.last_entry == 0 && tcp",
    "inline": "ipv6.routing.nxt == 6",
    "l2encap": "ipv6.routing.nxt == 143 && ipv6.routing.srh.last_entry == 1",
    "l2encap.red": "ipv6.routing.nxt == 143 && ipv6.routing.srh.last_entry == 0",
    "PSP": f"ipv6.dst == {service(3)} && ipv6.nxt == 4 && ipv6.hlim == 63",
    "REPLACE-CSID": "ipv6.dst == fc00:1:3:c::3",
    "echo reply": f"icmpv6.type == 129 && ipv6.src == {end(3)}",
    "Time Exceeded": "icmpv6.type == 3 && ipv6.routing.nxt == 58",
    "IPv4 Time Exceeded in the tunnel": "icmp.type == 11 && ipv6",
    "Packet Too Big": "icmpv6.type == 2",
    "Fragmentation Needed": "icmp.type == 3 && icmp.code == 4",
    "Port Unreachable": "icmpv6.type == 1 && icmpv6.code == 4",
    "Parameter Problem": "icmpv6.type == 4",
    "fragments in the tunnel": "ipv6 && ip.frag_offset > 0 && ip.len < 200",
}


class Cases:
    @classmethod
    def build(cls):
        super().build()
        # Captures must show packets as a cable would carry them.
        for node in (cls.h1, cls.h2, *cls.routers):
            for port in node.ports.values():
                port.offload("tx off")

    def dissect(self, frames, display_filter, *options):
        with tempfile.NamedTemporaryFile() as file:
            file.write(pcap(frames))
            file.flush()
            return self.h1.run(*TSHARK, "-r", file.name, "-Y", display_filter, *options).stdout

    def send_data(self, addresses=H2):
        for address in addresses:
            udp_transfer(self.h1, self.h2, address, [1, 1000])
            tcp_transfer(self.h1, self.h2, address, size=5000)

    def send_in_each_mode(self):
        for path in (end(2), f"{end(2)} mode encap", end_psp(2)):
            self.configure(pe1=steer(EAST, path, service(3)))
            self.send_data()
        self.configure(pe1=steer(EAST[1:], f"{end(2)},{end_psp(3)} mode inline"))
        self.send_data(H2[1:])
        # Not UDP: tshark checks a quoted datagram's sum against the active segment, not the last.
        self.h1.run("ping", "-c1", "-W3", "-t2", H2[1], check=False)

        known = "action End flavors coc lblen 32\n"
        second, third = COMPRESSED.split(",")
        self.configure(
            pe1=f"remote add {second} {known}remote add {third} lblen 32 nflen 32\n"
            + steer(EAST, COMPRESSED, service(3)),
            p=f"sid add {second} {known}",
            pe2=f"sid add {third}/64 action End\n{WESTWARD}",
        )
        self.send_data()

    def send_frames(self):
        eth0, arrivals = self.h1.ports["eth0"], self.capture(self.h2.ports["eth0"])
        packet = udp(H1[1], H2[1])
        for mode in ("l2encap", "l2encap.red"):
            self.configure(
                pe1=steer(["dev ce0"], f"{end(2)} mode {mode}", "fc00:1:3::2"),
                pe2="sid add fc00:1:3::2 action End.DX2 oif ce0",
            )
            arrivals.clear()
            inject(eth0, frame(eth0, self.pe1.ports["ce0"], packet))
            arrivals.wait(lambda arrived: arrived.data == packet)

    def provoke_answers(self):
        self.configure()
        self.assertEqual(ping(self.h1, end(3)), 1)
        for address in (*H2, end(3)):
            self.h1.run("traceroute", "-n", "-q1", "-N1", "-m3", address)
        eth0, answers = self.h1.ports["eth0"], self.capture(self.h1.ports["eth0"])
        unfinished = srh(socket.IPPROTO_NONE, [service(3), end(2)], 1)
        packet = ipv6(H1[1], service(3), socket.IPPROTO_ROUTING, unfinished)
        inject(eth0, frame(eth0, self.pe1.ports["ce0"], packet))
        answers.wait(lambda p: p.protocol == socket.IPPROTO_ICMPV6 and p.payload[0] == 4)

    def send_too_much(self):
        self.change(self.pe1, "link set east mtu 1500", "link set east mtu 1700")
        with (
            self.h2.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
            self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
        ):
            receiver.bind((H2[0], DISCARD_PORT))
            receiver.settimeout(3)
            sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
            sender.sendto(bytes(1472), (H2[0], DISCARD_PORT))
            self.assertEqual(receiver.recv(2000), bytes(1472))
        for address in H2:
            self.h1.run("ping", "-c1", "-W3", "-Mdo", "-s1450", address, check=False)

    def test_nothing_is_malformed(self):
        nodes = (self.h1, self.h2, *self.routers)
        captures = [self.capture(port) for node in nodes for port in node.ports.values()]
        self.send_in_each_mode()
        self.provoke_answers()
        self.send_too_much()
        self.send_frames()
        frames = [data for capture in captures for data in capture.frames()]

        # The control: a tunnel packet with a wrong Last Entry, length or inner checksum.
        good = next(data for data in frames if data[20] == 43 and data[54] == 4)
        inner = 54 + 8 * (good[55] + 1)
        spoilt = [good[:at] + bytes([good[at] ^ 8]) + good[at + 1 :] for at in (58, 18, inner + 10)]
        columns = ["-Tfields", "-eframe.number", "-e_ws.expert.message"]
        faults = self.dissect(spoilt + frames, FAULTY, *columns)
        self.assertEqual([line.split()[0] for line in faults.splitlines()], ["1", "2", "3"], faults)

        statistics = self.dissect(frames, "frame", "-qz", f"io,stat,0,{','.join(KINDS.values())}")
        (row,) = (line for line in statistics.splitlines() if "<>" in line)
        counts = dict(zip(KINDS, map(int, row.split("|")[2::2][: len(KINDS)]), strict=True))
        self.assertEqual([kind for kind, count in counts.items() if not count], [])


class Tc(Cases, ProviderTest):
    mode = "tc"


class Native(Cases, ProviderTest):
    mode = "native"
