"""S-BFD's initiator and reflector. Packets are built and read after RFC 5880, 4.1."""

import itertools
import os
import re
import signal
import socket
import struct
import tempfile
import time
from contextlib import suppress

from base import let_time_pass
from dissector import FAULTY, pcap
from lab import silently_broken, wait_until
from lab.capture import BUFFER_BYTES, SO_RCVBUFFORCE
from lab.node import run
from watched import DEVICES, DISCRIMINATOR, FAR, H2, NEAR, QUICK, SEGMENTS, WatchedTest, headend

PORT = 7784
RATE, BURST = 30_000, 3000
DOWN, UP, POLL, FINAL, AUTHENTICATION, DEMAND, MULTIPOINT = 0x40, 0xC0, 0x20, 0x10, 4, 2, 1
# Longer than north's detection time.
PAUSE = 0.8


def control(flags=DOWN | DEMAND, mine=77, yours=DISCRIMINATOR, first=0x20, mult=3, size=24, rx=0):
    return struct.pack("!BBBBIIIII", first, flags, mult, size, mine, yours, 20_000, rx, 0)


def answer(yours=77, flags=UP):
    return control(flags, mine=DISCRIMINATOR, yours=yours, rx=1000)


def is_sbfd(packet):
    return packet.protocol == socket.IPPROTO_UDP and PORT in packet.ports


def changes(daemon):
    return re.findall(r"(?m)^policy gold path (\w+: (?:up|down))$", daemon.log())


class SbfdTest(WatchedTest):
    def watch(self):
        self.start(self.far)
        daemon = self.start(self.near)
        daemon.wait_for_log("answered$", count=2)
        return daemon

    def udp(self, node):
        sender = self.enterContext(node.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        sender.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        sender.settimeout(10)
        return sender

    def ask(self, sender, request):
        sender.sendto(request, (FAR, PORT))
        reply, source = sender.recvfrom(2000)
        self.assertEqual(source[:2], (FAR, PORT))
        return reply

    def far_counter(self, name):
        with self.far.entered(), open("/proc/thread-self/net/snmp6") as counters:
            return int(dict(map(str.split, counters))[name])

    def test_traffic_leaves_a_silently_broken_path_and_returns(self):
        daemon = self.watch()
        captures = {name: self.capture(port) for name, port in self.ends.items()}
        sender = self.enterContext(self.h1.socket(socket.AF_INET, socket.SOCK_DGRAM))
        receiver = self.enterContext(self.h2.socket(socket.AF_INET, socket.SOCK_DGRAM))
        receiver.bind((H2, 0))
        receiver.settimeout(0.02)
        numbers = itertools.count()

        def path_taken():
            data = b"numbered %d." % next(numbers)
            sender.sendto(data, receiver.getsockname())
            with suppress(TimeoutError):
                while receiver.recv(100) != data:
                    pass
                return [name for name, seen in captures.items() if data in b"".join(seen.take())]
            return []

        wait_until(lambda: path_taken() == ["north"], "traffic on north")
        with silently_broken(self.ends["north"]):
            wait_until(lambda: path_taken() == ["south"], "traffic on south")
            self.assertEqual(self.states(), {"north": False, "south": True})
        wait_until(lambda: path_taken() == ["north"], "traffic on north again")
        daemon.wait_for_log(r"north: answered, and held down\n.*north: up$")
        self.assertEqual(changes(daemon), ["north: down", "north: up"])

    def test_a_restart_changes_no_state_and_skips_the_holddown(self):
        self.near.apply(headend(north=f"{QUICK} holddown 3600000"))
        self.watch().stop(signal.SIGKILL)
        self.assertEqual(self.states(), {"north": True, "south": True})
        daemon = self.start(self.near)
        daemon.wait_for_log("answered$", count=2)
        self.assertEqual(changes(daemon), [])
        with silently_broken(self.ends["north"]):
            self.wait_for_north(up=False)
        daemon.wait_for_log("held down")
        self.near.ctl("policy add other segs fd00:b::e")
        daemon.wait_for_log("in force", count=2)
        self.assertEqual(daemon.stop(), 0)
        with silently_broken(self.ends["north"]):
            daemon = self.start(self.near)
            daemon.wait_for_log("south: answered")
            self.assertEqual(self.states(), {"north": False, "south": True})
        daemon.wait_for_log("north: up")
        self.assertEqual(changes(daemon), ["north: up"])

    def test_a_pause_of_the_initiator_is_no_failure(self):
        daemon = self.watch()
        daemon.process.send_signal(signal.SIGSTOP)
        let_time_pass(PAUSE)
        capture = self.capture(self.ends["north"])
        daemon.process.send_signal(signal.SIGCONT)
        capture.wait(is_sbfd, count=5)
        self.assertEqual(changes(daemon), [])

    def test_only_an_answer_to_its_discriminator_revives_a_path(self):
        self.near.apply(headend(north="interval 20 multiplier 3"))
        capture = self.capture(self.ends["north"])
        forger = self.udp(self.far)
        forger.bind((FAR, PORT))
        daemon = self.start(self.near)
        daemon.wait_for_log("north: down")
        probe = capture.wait(is_sbfd)[0]
        mine, initiator = struct.unpack_from("!I", probe.payload, 12)[0], (NEAR, probe.ports[0])
        self.udp(self.far).sendto(answer(mine), initiator)
        for wrong in (answer(mine ^ 1), answer(mine, UP | DEMAND), control(UP, 5, mine)):
            forger.sendto(wrong, initiator)
        capture.clear()
        capture.wait(is_sbfd, count=3)
        self.assertEqual(changes(daemon), ["north: down"])
        forger.sendto(answer(mine), initiator)
        daemon.wait_for_log("north: up")

    def test_many_paths_each_get_their_answer(self):
        watch = f"endpoint {FAR} sbfd {DISCRIMINATOR} interval 500 multiplier 50"
        lines = (f"policy add p{number} segs fd00:b::e {watch}\n" for number in range(1000))
        self.near.apply(DEVICES + "".join(lines))
        self.start(self.far)
        daemon = self.start(self.near)
        daemon.wait_for_log("answered$", count=1000)
        self.assertEqual(len(set(re.findall(r"policy (\w+)", daemon.log()))), 1000)

    def test_tshark_reads_probes_and_answers(self):
        self.far.ports["south"].offload("tx off")
        self.addCleanup(self.far.ports["south"].offload, "tx on")
        captures = self.capture(self.ends["north"]), self.capture(self.near.ports["south"])
        self.watch()
        captures[0].wait(lambda packet: is_sbfd(packet) and packet.payload[9] == UP | DEMAND)
        file = self.enterContext(tempfile.NamedTemporaryFile())
        file.write(pcap([frame for capture in captures for frame in capture.frames()]))
        file.flush()
        fields = """ipv6.src ipv6.dst ipv6.routing.srh.addr ipv6.hlim udp.checksum.status bfd.sta
            bfd.flags.d bfd.detect_time_multiplier bfd.desired_min_tx_interval""".split()
        tshark = ["tshark", "-n", "-oudp.check_checksum:TRUE", "-r", file.name, "-Tfields"]
        tshark += ["-Y", f"bfd && !({FAULTY})", *(f"-e{field}" for field in fields)]
        rows = {line.replace("\t", " ") for line in run(*tshark).stdout.splitlines()}
        probe = f"{NEAR} {SEGMENTS['north']} {FAR},{SEGMENTS['north']} 255 1"
        self.assertEqual(
            rows,
            {
                f"{probe} 0x01 1 25 20000",
                f"{probe} 0x03 1 25 20000",
                f"{FAR} {NEAR}  255 1 0x03 0 25 20000",
                f"{FAR} {NEAR}  255 1 0x03 0 250 100000",
            },
        )

    def test_reflector_answers_with_no_more_than_it_got(self):
        self.start(self.far)
        sender = self.udp(self.near)
        self.assertEqual(self.ask(sender, control()), answer())
        self.assertEqual(self.ask(sender, control() + bytes(1000)), answer())
        self.assertEqual(self.ask(sender, control(UP | DEMAND | POLL)), answer(flags=UP | FINAL))
        for name, request in {
            "empty": b"",
            "short": control()[:23],
            "length past the end": control(size=25),
            "length too small": control(size=23),
            "version 0": control(first=0),
            "no multiplier": control(mult=0),
            "no discriminator": control(mine=0),
            "another reflector's": control(yours=DISCRIMINATOR + 1),
            "an answer": control(UP),
            "authenticated": control(DOWN | DEMAND | AUTHENTICATION),
            "multipoint": control(DOWN | DEMAND | MULTIPOINT),
        }.items():
            with self.subTest(name):
                sender.sendto(request, (FAR, PORT))
                self.assertEqual(self.ask(sender, control(mine=78)), answer(78))

    def test_no_answer_on_an_edge_device(self):
        daemon = self.start(self.far)
        customer = self.udp(self.h2)
        read, sent = map(self.far_counter, ("Udp6InDatagrams", "Udp6OutDatagrams"))
        customer.sendto(control(), (FAR, PORT))
        wait_until(lambda: self.far_counter("Udp6InDatagrams") > read, "the request to be read")
        self.assertEqual(self.ask(self.udp(self.near), control()), answer())
        self.assertEqual(self.far_counter("Udp6OutDatagrams"), sent + 1)
        self.far.ctl("load ce0")
        daemon.wait_for_log("in force", count=2)
        self.assertEqual(self.ask(customer, control(mine=78)), answer(78))

    def test_rate_limit(self):
        wait_until(self.flood_reaches_the_limit, "a flood to be read faster than the limit", 60)

    def flood_reaches_the_limit(self):
        """Checks the answers to a flood. One that was read slowly shows no limit."""
        daemon = self.start(self.far)
        sender, requests = self.udp(self.near), 3 * BURST
        self.ask(sender, control())
        read, sent = map(self.far_counter, ("Udp6InDatagrams", "Udp6OutDatagrams"))
        # It must read faster than the limit, whatever else runs.
        os.setpriority(os.PRIO_PROCESS, daemon.process.pid, -20)
        daemon.process.send_signal(signal.SIGSTOP)
        for _ in range(requests):
            sender.sendto(control(), (FAR, PORT))
        started = time.monotonic()
        daemon.process.send_signal(signal.SIGCONT)
        wait_until(lambda: self.far_counter("Udp6InDatagrams") == read + requests, "every request")
        allowed = BURST + 1 + RATE * (time.monotonic() - started)
        answers = self.far_counter("Udp6OutDatagrams") - sent
        self.assertTrue(BURST - 1 <= answers <= allowed, (answers, allowed))
        daemon.stop()
        return allowed < requests
