"""`metrics` says what was sent, in text that Prometheus accepts."""

from cli_base import BAD_INPUT, REFUSED
from frames import udp
from lab import GSRV6CTL, wait_until
from observed import BLACKHOLED, DECAP, END, INNER_SOURCE, NEXT, OTHER_END, PSID, STEERED
from observed import ObservedTest, through


class Metrics(ObservedTest):
    def samples(self):
        text = self.router.ctl("metrics").stdout
        checked = self.router.run("promtool", "check", "metrics", stdin=text, check=False)
        self.assertEqual((checked.returncode, checked.stdout + checked.stderr), (0, ""))
        rows = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
        samples = {name.removeprefix("gsrv6_"): int(value) for name, value in rows}
        self.assertEqual(len(samples), len(rows), "a series is there twice")
        return samples

    def test_the_counts_are_those_of_the_packets_sent(self):
        self.configure(more=f'psid add {PSID} name "路}}\n')
        transit, steered = through(END, NEXT), udp(INNER_SOURCE, STEERED)
        self.send(*[transit] * 3, *[steered] * 2, through(OTHER_END, BLACKHOLED))
        wait_until(self.router.drops, "the last packet")
        # The reduced SRH holds the last segment and the Path Segment.
        sent = len(steered) + 40 + 8 + 2 * 16
        path, psid = r'{policy="gö\"ld\"",path="main"}', rf'{{psid="{PSID}",name="\"路}}"}}'
        expected = {
            'drops_total{reason="blackhole"}': 1,
            'drops_total{reason="no-route"}': 0,
            'events_total{event="tc-forwarded"}': 5,
            f'sid_packets_total{{sid="{END}",action="End"}}': 3,
            f'sid_bytes_total{{sid="{END}",action="End"}}': 3 * len(transit),
            f'sid_packets_total{{sid="{DECAP}",action="End.DT6"}}': 0,
            f"policy_packets_total{path}": 2,
            f"policy_bytes_total{path}": 2 * sent,
            f"psid_packets_total{psid}": 2,
            f"psid_bytes_total{psid}": 2 * sent,
            'device_up{dev="west",mode="tc",edge="false"}': 1,
            'objects{kind="load"}': 2,
            'objects{kind="sid"}': 3,
            'objects{kind="route"}': 1,
            'objects{kind="crh"}': 0,
        }
        samples = self.samples()
        self.assertEqual({name: samples.get(name) for name in expected}, expected)

    def test_a_device_that_has_gone_is_not_up(self):
        self.router.ip("link add name spare type veth peer name other", "link set spare up")
        self.router.ctl("load spare mode tc edge table 7")
        self.addCleanup(self.router.ctl, "unload spare")
        self.router.ip("link del spare")
        series = 'device_up{dev="spare",mode="tc",edge="true",table="7"}'
        self.assertEqual(self.samples()[series], 0)

    def test_a_failure_prints_no_metrics(self):
        for node, command, status in (
            (self.router, "metrics all", BAD_INPUT),
            (self.sender.node, "metrics", REFUSED),
        ):
            result = node.run(GSRV6CTL, *command.split(), check=False)
            self.assertEqual((result.returncode, result.stdout), (status, ""))
            self.assertEqual(result.stderr.count("\n"), 1)
