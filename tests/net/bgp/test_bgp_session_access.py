"""Who gets a BGP session, and who sees what of it: listeners, TCP MD5, show, status and metrics."""

import errno
import os
import shutil
import signal
import socket
import tempfile
import urllib.request
from pathlib import Path

from cli_base import NOBODY
from lab import GSRV6CTL, speaker, wait_until
from lab.speaker import Listener
from sessions import (
    FAR4,
    FAR6,
    NEIGHBOR,
    OTHERS,
    OWN4,
    OWN6,
    PATIENCE,
    SessionTest,
    vpn_update,
)

SECRET = "s3cr3t-Word"
BULLETIN = "\0gsrv6-bulletin"
ASK_AS_NOBODY = f"""
import os, socket
os.setuid(65534)
client = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
client.connect({BULLETIN!r})
print(len(client.recv(65536)))
"""
HOLD_AS_NOBODY = f"""
import os, socket
os.setuid(65534)
server = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
server.bind({BULLETIN!r})
server.listen()
print(flush=True)
input()
"""


class Listening(SessionTest):
    def assert_turned_away(self, peer):
        self.assertEqual((peer.farewell(), peer.received), ((), []))

    def test_only_passive_neighbors_get_in(self):
        active, elsewhere, stranger = OTHERS
        self.configure(
            f"{NEIGHBOR} passive",
            f"neighbor add {active} as 65000",
            f"neighbor add {elsewhere} as 65000 passive port 1790 local {OWN4}",
            f"neighbor add {FAR6} as 65000 passive local {OWN6}",
        )
        self.assertEqual(self.listening(), {"0.0.0.0:179", f"{OWN4}:1790", f"[{OWN6}]:179"})
        for source in (active, elsewhere, *[stranger] * 60):
            self.assert_turned_away(self.connect(source=source))
        self.daemon.wait_for_log(f"refused {stranger}, which is no passive neighbor")
        self.assertLess(len(self.logged("^bgp: refused")), 40)
        kept = self.establish(self.connect())
        self.establish(self.connect(OWN6))
        self.establish(self.connect(port=1790, source=elsewhere))
        for address in (FAR4, FAR6, elsewhere):
            self.await_shown({"state": "established"}, address)
        inside = f"neighbor add {stranger} as 1 passive local 127.0.0.1"
        self.configure(f"{NEIGHBOR} passive", inside)
        self.assertEqual(self.listening(), {"0.0.0.0:179"})
        self.assert_turned_away(self.connect(source=stranger))
        self.assertFalse(kept.ended.is_set())
        self.configure(NEIGHBOR)
        self.assertEqual(self.listening(), set())

    def test_only_a_graceful_neighbor_replaces_its_session(self):
        self.configure(f"{NEIGHBOR} passive")
        first = self.establish(self.connect())
        self.await_shown({"state": "established"})
        second = self.establish(self.connect(), capabilities=[])
        self.assertEqual(first.farewell(), ())
        self.await_shown({"state": "established"})
        self.assert_turned_away(self.connect())
        self.assertFalse(second.ended.is_set())

    def test_a_taken_port_is_tried_again_and_harms_no_other(self):
        passive = OTHERS[0]
        with Listener(self.node, "0.0.0.0"):
            peer = self.session(NEIGHBOR, f"neighbor add {passive} as 65000 passive")
            self.assertEqual(self.shown(passive)["state"], "idle")
            self.assertEqual(len(self.warnings("port 179: another program holds it")), 1)
        self.daemon.wait_for_log("listening on 0.0.0.0 port 179")
        self.assertEqual(len(self.logged(f"^neighbor {passive}: .*another program holds it")), 1)
        self.establish(self.connect(source=passive))
        self.await_shown({"state": "established", "last-error": None}, passive)
        self.assertFalse(peer.ended.is_set())


class Passwords(SessionTest):
    def setUp(self):
        super().setUp()
        try:
            Listener(self.far, FAR4, passwords={OWN4: SECRET}).close()
        except OSError as error:
            if error.errno != errno.ENOPROTOOPT:
                raise
            self.skipTest("this kernel has no TCP MD5")

    def dropped(self, node, counter):
        names, values = node.run("grep", "^TcpExt:", "/proc/net/netstat").stdout.splitlines()
        return int(values.split()[names.split().index(counter)])

    def test_connecting(self):
        wrong, unsigned, _ = OTHERS
        right = [
            self.listen(far, passwords={own: SECRET}) for own, far in ((OWN4, FAR4), (OWN6, FAR6))
        ]
        self.listen(wrong, passwords={OWN4: "another"})
        self.listen(unsigned)
        addresses = (FAR4, FAR6, wrong, unsigned)
        self.configure(*(f"neighbor add {at} as 65000 password {SECRET}" for at in addresses))
        for listener, address in zip(right, addresses):
            self.establish(self.accept(listener))
            self.await_shown({"state": "established", "md5": True}, address)
        for counter in ("TCPMD5Failure", "TCPMD5Unexpected"):
            wait_until(lambda: self.dropped(self.far, counter), counter, PATIENCE)
        for address in (wrong, unsigned):
            self.assertIn(self.shown(address)["state"], ("connect", "idle"))

    def test_listening(self):
        self.configure(f"{NEIGHBOR} passive password old")
        self.configure(
            f"{NEIGHBOR} passive password {SECRET}",
            f"neighbor add {FAR6} as 65000 passive password {SECRET}",
            f"neighbor add {OTHERS[0]} as 65000 passive",
        )
        for password, counter in (("old", "TCPMD5Failure"), ("", "TCPMD5NotFound")):
            with self.subTest(password), self.assertRaises(socket.timeout):
                speaker.connect(self.far, OWN4, password=password, timeout=0.1)
            wait_until(lambda: self.dropped(self.node, counter), counter, PATIENCE)
        self.establish(self.connect(password=SECRET))
        self.establish(self.connect(OWN6, password=SECRET))
        self.establish(self.connect(source=OTHERS[0]))

    def test_a_key_that_the_kernel_refuses_means_no_session(self):
        try:
            self.node.sysctl({"net.core.optmem_max": 1})
        except FileNotFoundError:
            self.skipTest("before Linux 6.8, a namespace has no net.core.optmem_max")
        self.addCleanup(self.node.sysctl, {"net.core.optmem_max": 131072})
        active, plain, _ = OTHERS
        listener = self.listen(active)
        self.configure(
            f"{NEIGHBOR} passive password {SECRET}",
            f"neighbor add {active} as 65000 password {SECRET}",
            f"neighbor add {plain} as 65000 passive",
        )
        for address in (FAR4, active):
            self.daemon.wait_for_log(f"^neighbor {address}: cannot use TCP MD5")
            self.assertEqual(self.shown(address)["state"], "idle")
        unsigned = self.connect()
        self.assertEqual((unsigned.farewell(), unsigned.received), ((), []))
        self.establish(self.connect(source=plain))
        listener.socket.setblocking(False)
        self.assertRaises(BlockingIOError, listener.accept)

    def test_the_password_is_never_shown(self):
        line = f"{NEIGHBOR} password {SECRET}"
        listener = self.listen(passwords={OWN4: SECRET})
        self.configure(line, f"neighbor add {FAR6} as 1 local 2001:db8::9 password {SECRET}")
        self.establish(self.accept(listener))
        self.await_shown({"state": "established"})
        commands = ["neighbor show", "-j neighbor show", "status", "metrics", "--debug neighbor"]
        commands += [line, f"{line} holdtime 1", f"{line} password {SECRET}", line + "x" * 80]
        for command in commands:
            result = self.node.ctl(command, check=False)
            self.assertNotEqual(result.stdout + result.stderr, "", command)
            self.assertNotIn(SECRET, result.stdout + result.stderr, command)
        self.assertNotIn(SECRET, self.daemon.log())


class Seeing(SessionTest):
    def series(self, text):
        self.node.run("promtool", "check", "metrics", stdin=text)
        label = f'{{neighbor="{FAR4}"}} '
        rows = (line.partition(label) for line in text.splitlines() if label in line)
        return {name.removeprefix("gsrv6_neighbor_"): int(value) for name, _, value in rows}

    def test_show_and_metrics(self):
        self.daemon.stop()
        self.start("metrics", "127.0.0.1:9800")
        peer = self.session(NEIGHBOR, families=[speaker.VPN4, speaker.LINK_STATE])
        peer.send(vpn_update("10.1.0.0/16"), vpn_update("10.2.0.0/16"))
        self.await_shown({"routes": 2, "advertised": 1, "md5": False, "last-error": None})
        self.assertRegex(
            self.node.ctl("neighbor show").stdout,
            rf"\A{FAR4} as 65000 .*state established negotiated bgp-ls,ipv4-l3vpn uptime \d+ "
            r"routes 2 stale 0 advertised 1 malformed 0\n\Z",
        )
        self.assertEqual(self.warnings("neighbor"), [])
        with self.node.entered():
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            served = opener.open("http://127.0.0.1:9800/metrics").read().decode()
        expected = {
            "up": 1,
            "routes": 2,
            "stale_routes": 0,
            "advertised_routes": 1,
            "malformed_updates_total": 0,
            "sessions_total": 1,
        }
        for text in (served, self.node.ctl("metrics").stdout):
            series = self.series(text)
            del series["uptime_seconds"]
            self.assertEqual(series, expected)
        self.daemon.stop()
        self.assertEqual(self.shown()["state"], "stopped")
        self.assertEqual(self.series(self.node.ctl("metrics").stdout), {"up": 0})

    def test_status_names_what_is_missing(self):
        vpn = "vpn add table 7 import 65000:1 service fc00:1::4"
        self.configure(f"{NEIGHBOR} passive", vpn, identity="")
        self.daemon.wait_for_log("BGP needs `set as` and `set router-id`")
        self.assertEqual((self.shown()["state"], self.listening()), ("idle", set()))
        for fragment in ("`set as N`", "`set router-id A`", "fc00:1::4, which is no SID"):
            self.assertEqual(len(self.warnings(fragment)), 1, fragment)

        self.configure(NEIGHBOR, vpn, "sid add fc00:1::4 action End.DT4 table 7")
        wait_until(lambda: self.warnings("Connection refused"), "the neighbor's last error")
        self.assertEqual(self.warnings("`set ") + self.warnings("no SID"), [])

        self.configure(f"{NEIGHBOR} passive", vpn)
        with self.establish(self.connect(), families=[(1, 1)]):
            wait_until(lambda: self.warnings("no family in common"), "the warning")
        self.establish(self.connect()).send(vpn_update("10.1.0.0/16"))
        wait_until(lambda: self.node.ctl_json("route show"), "a learned route")
        self.daemon.stop()
        for fragment in ("no neighbor has a BGP session", "nothing updates or sweeps"):
            self.assertEqual(len(self.warnings(fragment)), 1, fragment)
        self.start()
        self.configure()
        wait_until(lambda: not self.node.ctl_json("route show"), "the route to go")

    def test_a_stalled_run_does_not_hold_a_command(self):
        self.configure(NEIGHBOR)
        # Or it could be stopped with the node's lock in hand.
        with self.locked():
            self.daemon.process.send_signal(signal.SIGSTOP)
            os.waitpid(self.daemon.process.pid, os.WUNTRACED)
        self.addCleanup(self.daemon.process.send_signal, signal.SIGCONT)
        shown = self.shown()
        self.assertEqual(shown["state"], "unknown")
        self.assertIn("does not answer", shown["last-error"])

    def test_only_the_privileged_ask_and_answer(self):
        self.configure(f"{NEIGHBOR} passive")
        self.assertEqual(self.node.run("python3", "-c", ASK_AS_NOBODY).stdout, "0\n")
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        reader = (*NOBODY, "--inh-caps=+sys_admin", "--ambient-caps=+sys_admin")
        shown = self.node.run(*reader, shutil.copy(GSRV6CTL, folder), "neighbor", "show")
        self.assertIn("state active", shown.stdout)

        self.daemon.stop()
        holder = self.node.spawn("python3", "-c", HOLD_AS_NOBODY)
        holder.stdout.readline()
        self.start()
        self.assertIn("without privileges", self.shown()["last-error"])
        self.establish(self.connect())
        holder.communicate("\n")
        self.await_shown({"state": "established"})
