"""`upgrade` takes over a released build's node under many flows, and no flow can tell."""

import json
import os
from collections import Counter

from lab import GSRV6CTL
from many_flows import DT4, HEADEND6, HEADENDS, KINDS, Traffic, flows, number_of, traffic
from many_flows_base import ManyFlowsTest

RELEASED = os.environ["GSRV6_RELEASED"]
# Each policy's paths besides `main`, and their weights.
PATHS = {"b": 2, "c": 3, "d": 4}
# Where these are in a frame that has lost its MAC addresses.
LABEL, DESTINATION = slice(3, 6), slice(26, 42)
FORWARDED = ("xdp-forwarded", "tc-forwarded")
UNROUTABLE = Traffic([flow._replace(source="224.0.0.1") for flow in flows(7)], (DT4,))


class Cases:
    @classmethod
    def configuration(cls):
        return super().configuration() + "".join(
            f"policy add {kind.name} path {path} segs {kind.destination(n)},fc00:f::1 weight {n}\n"
            for kind in HEADENDS
            for path, n in PATHS.items()
        )

    def ctl(self, binary, command, stdin=""):
        return self.router.run(binary, *command.split(), stdin=stdin).stdout

    def counts(self, binary):
        def read(command):
            return json.loads(self.ctl(binary, f"-j {command}"))

        stats = read("stats")
        objects = Counter()
        for row in read("sid show") + read("policy show"):
            for unit in ("packets", "bytes"):
                objects[row.get("sid") or (row["name"], row["path"]), unit] = row[unit]
        return objects, Counter(stats["drops"]), Counter(stats["events"])

    def test_flows_and_counters_carry_on(self):
        self.ctl(GSRV6CTL, "unload")
        self.ctl(RELEASED, f"load {' '.join(self.router.ports)} mode {self.mode}")
        self.ctl(RELEASED, "apply -", self.configuration())
        self.set_routes({0: 1, 1: 1})
        dump, sent = self.ctl(RELEASED, "dump"), traffic()
        # From the Ethernet type on, since a flow may move to another member of the route once.
        released = {number_of(frame): frame[12:] for frame in self.exchange(sent.frames)}
        steered = sent.by_kind([released[n] for n in range(len(sent.frames))])[HEADEND6]
        self.assertEqual(len({packet[DESTINATION] for packet in steered}), 1 + len(PATHS))
        self.assertGreater(len({packet[LABEL] for packet in steered}), 0.9 * len(steered))
        self.exchange(UNROUTABLE.frames, lost=len(UNROUTABLE.frames))
        one_pass, drops, events = self.counts(RELEASED)
        self.assertEqual(+drops, {"bad-address": len(UNROUTABLE.frames)})
        packets = [n for (_, unit), n in one_pass.items() if unit == "packets"]
        self.assertEqual(sum(packets), len(sent.frames))

        arrived = self.send_during(sent, lambda: self.ctl(GSRV6CTL, "upgrade"))
        arrived += self.exchange(sent.frames)

        passes = len(arrived) // len(sent.frames)
        self.assertEqual(set(Counter(map(number_of, arrived)).values()), {passes})
        changed = Counter(
            KINDS[number_of(frame) % len(KINDS)]
            for frame in arrived
            if frame[12:] != released[number_of(frame)]
        )
        self.assertEqual(changed, {}, "packets that differ from the released build's")
        self.assertEqual(self.ctl(GSRV6CTL, "dump"), dump)

        objects, later_drops, later_events = self.counts(GSRV6CTL)
        self.assertEqual(objects, {key: (1 + passes) * n for key, n in one_pass.items()})
        self.assertEqual(+later_drops, +drops)
        self.assertEqual(events - later_events, {}, "events that fell")
        forwarded = sum(later_events[name] for name in FORWARDED)
        self.assertEqual(forwarded, (1 + passes) * len(sent.frames))
        self.assertLessEqual(later_events["slow-path"], len(arrived))


class Native(Cases, ManyFlowsTest):
    mode = "native"


class Tc(Cases, ManyFlowsTest):
    mode = "tc"
