"""`trace` shows each packet once, keeps nobody waiting, and leaves nothing behind."""

import json
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path

from cli_base import BAD_INPUT, REFUSED
from frames import DOT1Q, udp
from lab import GSRV6CTL, inject, wait_until
from observed import BLACKHOLED, DECAP, END, INNER_SOURCE, LAST, NEXT, OTHER_END, POLICY, PSID
from observed import SOURCE, STEERED, UNROUTED, ObservedTest, through

TIMEOUT = 30
SNAP_BYTES = 2048
# Where struct control has trace_until.
LEASE = slice(32, 40)
BANNER = "tracing; Ctrl-C ends it\n"
TO_STEER = udp(INNER_SOURCE, STEERED)
NOTHING = dict.fromkeys("sid action policy path psid sl da_after sl_after reason oif".split())
NOTHING |= {"dev": "west", "steered": False, "icmp": False}


def event(packet, **fields):
    """The packet, and what trace must say of it."""
    da = socket.inet_ntop(socket.AF_INET6, packet[24:40])
    return packet, NOTHING | {"length": 14 + len(packet), "da": da} | fields


def at_end(packet, **fields):
    return event(packet, **{"sid": END, "action": "End", "sl": 1} | fields)


class Trace(ObservedTest):
    def setUp(self):
        super().setUp()
        self.configure()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, words):
        process = self.router.spawn(GSRV6CTL, *words.split())
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        self.assertEqual(process.stderr.readline(), BANNER)
        return process

    def finish(self, process, summary):
        output, errors = process.communicate(timeout=TIMEOUT)
        self.assertEqual((process.returncode, errors), (0, f"{summary}\n"))
        return output

    def events(self, words, count, *packets):
        process = self.start(f"-j trace {words} count {count}")
        self.send(*packets)
        lines = self.finish(process, f"{count} shown, 0 missed").splitlines()
        return [json.loads(line) for line in lines]

    def held_map(self, name):
        """The entries of one of the maps that the anchor holds."""
        filters = self.router.run("tc", "filter", "show", "dev", "lo", "ingress").stdout
        (program,) = re.findall(r"name gsrv6_anchor.*?id (\d+)|id (\d+) name gsrv6_anchor", filters)
        ids = self.bpftool(f"prog show id {''.join(program)}")["map_ids"]
        (found,) = (n for n in ids if self.bpftool(f"map show id {n}").get("name") == name)
        return self.bpftool(f"map dump id {found}")

    def bpftool(self, command):
        return json.loads(self.router.run("bpftool", "-j", *command.split()).stdout)

    def is_tracing(self):
        (control,) = self.held_map("gsrv6_control")
        return any(int(byte, 16) for byte in control["value"][LEASE])

    def test_each_fate_is_shown_once_on_both_hooks(self):
        onward = {"verdict": "forwarded", "oif": "east", "da_after": NEXT}
        steering = {"steered": True, "policy": POLICY, "path": "main", "psid": PSID}
        dropped = {"verdict": "dropped"}
        packets, rows = zip(
            at_end(through(END, NEXT), sl_after=0, **onward),
            at_end(through(END, NEXT, psid=PSID), sl_after=0, psid=PSID, **onward),
            event(through(DECAP), sid=DECAP, action="End.DT6", sl=0, **onward),
            event(TO_STEER, sl_after=1, **steering, **onward),
            at_end(through(END, BLACKHOLED), reason="blackhole", **dropped),
            at_end(through(END, OTHER_END, NEXT), sl=2, sl_after=0, **onward),
            # XDP hands these two on.
            at_end(through(END, OTHER_END, END, NEXT), sl=3, sl_after=0, hook="tc", **onward),
            at_end(through(END, UNROUTED), reason="no-route", icmp=True, hook="tc", **dropped),
        )
        not_ours = udp(SOURCE, NEXT)
        for mode, hook in (("tc", "tc"), ("native", "xdp")):
            with self.subTest(mode):
                self.configure(mode)
                self.send_counted(END, 3)
                before = time.time()
                found = self.events("", 3 * len(rows), not_ours, *packets * 3)
                for row in found:
                    moment = datetime.fromisoformat(row.pop("time")).timestamp()
                    self.assertTrue(before - TIMEOUT < moment < time.time() + TIMEOUT)
                expected = [{"hook": hook} | row for row in rows * 3]
                # Once a second a packet goes through tc, to verify the neighbour.
                self.assertIn(hook, [row["hook"] for row in found])
                for row, wanted in zip(found, expected):
                    if row["hook"] == "tc" and row["verdict"] == "forwarded":
                        wanted["hook"] = "tc"
                self.assertEqual(found, expected)

    def test_filters(self):
        packets = {
            "end": through(END, NEXT),
            "other": through(OTHER_END, NEXT, LAST),
            "both": through(END, OTHER_END, NEXT, LAST),
            "marked": through(END, NEXT, LAST, LAST, psid=PSID),
            "marked otherwise": through(END, NEXT, LAST, LAST, LAST, psid="::7"),
            "marked and lost": through(END, BLACKHOLED, LAST, LAST, LAST, LAST, psid=PSID),
            "lost": through(OTHER_END, BLACKHOLED, LAST, LAST, LAST, LAST, LAST, LAST),
            "steered": TO_STEER,
        }
        names = {14 + len(packet): name for name, packet in packets.items()}
        self.assertEqual(len(names), len(packets))
        for words, expected in (
            (f"sid {OTHER_END}", ["other", "both", "lost"]),
            (f"psid {PSID}", ["marked", "marked and lost", "steered"]),
            ("drops", ["marked and lost", "lost"]),
            (f"drops psid {PSID} sid {END}", ["marked and lost"]),
        ):
            with self.subTest(words):
                found = self.events(words, 2 * len(expected), *[*packets.values()] * 2)
                self.assertEqual([names[row["length"]] for row in found], expected * 2)

    def test_text_follows_a_change_of_the_configuration(self):
        process = self.start(f"trace sid {END} count 2")
        self.send(through(END, NEXT))
        first = process.stdout.readline()
        self.assertRegex(first, r"^\d\d:\d\d:\d\d\.\d{6} ")
        self.assertEqual(
            first.split(" ", 1)[1],
            f"west tc sid {END} End length 146 da {END} sl 1 -> da {NEXT} sl 0"
            " forwarded oif east\n",
        )
        own = "2001:db8:6::1"
        self.configure(more=f"policy add new segs {END},{NEXT}\nroute add {own}/128 policy new\n")
        with self.router.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
            sender.sendto(b"data", (own, 9))
        self.assertEqual(
            self.finish(process, "2 shown, 0 missed").split(" ", 1)[1],
            f"west egress steered policy new path main length 66 da {own} -> da {NEXT} sl 0"
            " forwarded oif east\n",
        )

    def test_tshark_reads_the_packets_as_they_arrived(self):
        path = self.folder / "trace.pcapng"
        frames = [
            self.framed(through(END, NEXT, payload=udp(SOURCE, NEXT, b"odd"))),
            self.framed(through(END, NEXT), tags=[(DOT1Q, 7)]),
            self.framed(through(END, NEXT, hop_limit=1)),
            self.framed(through(DECAP, payload=udp(SOURCE, NEXT, os.urandom(2500)))),
        ]
        for mode in ("tc", "native"):
            self.configure(mode)
            process = self.start(f"trace write {path} count {len(frames)}")
            inject(self.sender, *frames)
            lines = self.finish(process, f"{len(frames)} shown, 0 missed").splitlines()
            read = json.loads(self.router.run(*f"tshark -r {path} -T json -x".split()).stdout)
            self.assertEqual(len(read), len(frames))
            for packet, frame, line in zip(read, frames, lines):
                layers = packet["_source"]["layers"]
                self.assertEqual(layers["frame_raw"][0], frame[:SNAP_BYTES].hex())
                self.assertEqual(layers["frame"]["frame.len"], str(len(frame)))
                self.assertIn('"frame.interface_name": "west"', json.dumps(layers))
                self.assertIn(line.split(" ", 2)[2], json.dumps(layers["pkt_comment"]))
                self.assertNotIn("_ws.malformed", layers)

    def test_what_a_blocked_reader_misses_is_counted(self):
        # The pipe and the ring hold some 2,500 such events.
        sent, packet = 4000, through(END, NEXT, payload=udp(SOURCE, NEXT, bytes(SNAP_BYTES)))
        total = self.counted(END) + sent
        process = self.start(f"trace write {self.folder}/trace.pcapng")
        self.send(*[packet] * sent)
        wait_until(lambda: self.counted(END) == total, "the packets")
        counter = subprocess.Popen(["wc", "-l"], stdin=process.stdout, stdout=subprocess.PIPE)
        with counter:
            process.send_signal(signal.SIGINT)
            lines = int(counter.communicate(timeout=TIMEOUT)[0])
        shown, missed = map(int, re.findall(r"\d+", process.stderr.read()))
        self.assertEqual((process.wait(TIMEOUT), shown, shown + missed), (0, lines, sent))
        self.assertGreater(missed, 0)

    def test_a_signal_ends_a_reader_whose_output_is_blocked(self):
        process = self.start("trace")
        self.send_counted(END, 2000)
        waits_in = Path(f"/proc/{process.pid}/wchan")
        wait_until(lambda: "pipe_write" in waits_in.read_text(), "the pipe to fill")
        process.terminate()
        self.assertEqual(process.wait(TIMEOUT), 0)
        shown = len(process.stdout.readlines())
        self.assertEqual(process.stderr.read(), f"{shown} shown, {2000 - shown} missed\n")

    def test_the_capture_can_go_to_a_pipe(self):
        script = '"$0" trace count 1 write - | tshark -r - -T fields -e ipv6.dst'
        process = self.router.spawn("sh", "-c", script, GSRV6CTL)
        self.assertIn(BANNER, process.stderr)
        self.send(through(END, LAST))
        self.assertEqual(process.communicate(timeout=TIMEOUT)[0], f"{END},{NEXT}\n")

    def test_a_signal_or_a_closed_pipe_ends_it_and_frees_the_ring(self):
        for end in (
            lambda process: process.send_signal(signal.SIGINT),
            lambda process: process.send_signal(signal.SIGTERM),
            lambda process: process.stdout.close(),
        ):
            process = self.start("trace")
            self.assertTrue(self.is_tracing() and self.held_map("gsrv6_trace"))
            end(process)
            self.assertEqual(process.wait(TIMEOUT), 0)
            self.assertEqual(process.stderr.read(), "0 shown, 0 missed\n")
            self.assertFalse(self.is_tracing() or self.held_map("gsrv6_trace"))

    def test_the_lease_ends_when_the_reader_does_not_run(self):
        def lapsed():
            self.send(through(END, NEXT))
            return not self.is_tracing()

        process = self.start("trace drops")
        process.send_signal(signal.SIGSTOP)
        wait_until(lapsed, "the lease to end", TIMEOUT)
        process.send_signal(signal.SIGCONT)
        wait_until(self.is_tracing, "a new lease")
        process.terminate()
        self.assertIn("warning: tracing was off", process.communicate(timeout=TIMEOUT)[1])

    def test_a_second_reader_is_refused_until_the_first_is_dead(self):
        path = self.folder / "kept"
        path.write_text("kept")
        first = self.start("trace")
        second = self.router.ctl(f"trace write {path}", check=False)
        self.assertEqual((second.returncode, path.read_text()), (REFUSED, "kept"))
        self.assertRegex(second.stderr, r"^another trace is running[^\n]*\n$")
        first.kill()
        first.wait()
        self.assertEqual(self.events("", 1, through(END, NEXT))[0]["sid"], END)

    def test_unload_ends_it(self):
        process = self.start("trace")
        self.addCleanup(self.configure)
        self.router.ctl("unload")
        self.assertIn("has been removed", process.communicate(timeout=TIMEOUT)[1])
        self.assertEqual(process.returncode, REFUSED)

    def test_bad_words_and_files_get_one_line(self):
        for words, status, text in (
            ("drosp", BAD_INPUT, "drops"),
            ("sid 10.0.0.1", BAD_INPUT, "not an IPv6 address"),
            ("count 0", BAD_INPUT, "not a number from 1"),
            ("write", BAD_INPUT, "needs a value"),
            (f"write {self.folder}/no/file", REFUSED, "No such file"),
            ("write /dev/full", REFUSED, "No space"),
        ):
            with self.subTest(words):
                result = self.router.ctl(f"trace {words}", check=False)
                self.assertEqual((result.returncode, result.stdout), (status, ""))
                self.assertRegex(result.stderr, rf"^[^\n]*{text}[^\n]*\n$")
