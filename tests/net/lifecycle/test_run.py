"""`run` as a process: starting, stopping, following the node, and serving metrics."""

import fcntl
import resource
import select
import shutil
import signal
import socket
import struct
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from cli_base import BAD_INPUT, NOBODY, REFUSED
from lab import GSRV6CTL, Daemon, silently_broken
from lossless_base import NEXT_LAYOUT
from watched import DEVICES, NEAR, REFLECTOR, WatchedTest, headend

METRICS = b"GET /metrics HTTP/1.1\r\nHost: near\r\n\r\n"


class RunTest(WatchedTest):
    def assert_refused(self, result, status, fragment):
        self.assertEqual((result.returncode, result.stdout), (status, ""))
        self.assertRegex(result.stderr, rf"\A[^\n]*{fragment}[^\n]*\n\Z")

    def listeners(self, node, kind):
        return {line.split()[3] for line in node.run("ss", "-Hln", kind).stdout.splitlines()}

    def connect(self, request):
        with self.near.entered():
            client = self.enterContext(socket.create_connection(("::1", 9800), timeout=10))
        client.sendall(request)
        return client

    def response(self, client):
        with client.makefile("rb") as stream:
            head, _, body = stream.read().decode().partition("\r\n\r\n")
        return int(head.split()[1]), body

    @contextmanager
    def locked(self):
        with self.near.path.open("rb") as namespace:
            fcntl.flock(namespace, fcntl.LOCK_EX)
            yield

    def test_one_per_namespace_until_a_signal(self):
        for number in (signal.SIGTERM, signal.SIGINT):
            daemon = self.start(self.near)
            self.assert_refused(self.near.ctl("run", check=False), REFUSED, "already running")
            self.assertEqual(self.listeners(self.near, "-t"), set())
            self.assertEqual(daemon.stop(number), 0)

    def test_bad_words_and_refusals(self):
        for address in ("9800", ":9800", "::1:9800", "[::1]", "[::1]:0", "[::1]:65536", "[]:1"):
            with self.subTest(address):
                result = self.near.ctl(f"run metrics {address}", check=False)
                self.assert_refused(result, BAD_INPUT, "address and a port")
        self.assert_refused(self.near.ctl("run metrcs", check=False), BAD_INPUT, "metrics")
        self.assert_refused(self.near.ctl("run metrics 192.0.2.9:1", check=False), REFUSED, "serve")
        self.assertEqual(self.near.ctl("-c run metrics 192.0.2.9:1").stderr, "")
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        result = self.near.run(*NOBODY, shutil.copy(GSRV6CTL, folder), "run", check=False)
        self.assert_refused(result, REFUSED, "needs root")

    def test_status_says_when_it_is_needed(self):
        def warned(node):
            return any("not running" in text for text in node.ctl_json("status")["warnings"])

        for node in (self.near, self.far):
            self.assertTrue(warned(node))
            daemon = self.start(node)
            self.assertFalse(warned(node))
            daemon.stop(signal.SIGKILL)
            self.assertTrue(warned(node))
            node.apply(DEVICES)
            self.assertFalse(warned(node))

    def test_follows_the_configuration(self):
        self.far.apply(DEVICES)
        reflector, daemon = self.start(self.far), self.start(self.near)
        self.assertNotIn("[::]:7784", self.listeners(self.far, "-u"))
        self.wait_for_north(up=False)
        self.far.apply(REFLECTOR)
        self.wait_for_north(up=True)
        self.assertIn("[::]:7784", self.listeners(self.far, "-u"))
        self.far.ctl("set sbfd-discriminator 9")
        reflector.wait_for_log("discriminator 9$")
        self.wait_for_north(up=False)
        self.near.ctl("policy replace gold path north segs fd00:a::e")
        daemon.wait_for_log("paths watched: 1$")
        self.assertEqual(self.states(), {"north": True, "south": True})

    def test_follows_unload_load_and_upgrade(self):
        self.start(self.far)
        daemon = self.start(self.near, "metrics", "[::1]:9800")
        self.near.ctl("unload")
        daemon.wait_for_log("waiting for `gsrv6ctl load`")
        self.assertEqual(self.response(self.connect(METRICS)), (503, ""))
        self.near.apply(headend())
        with silently_broken(self.ends["north"]):
            self.wait_for_north(up=False)
            self.near.ctl("upgrade")
            self.assertFalse(self.states()["north"])
        self.wait_for_north(up=True)

    def test_makes_way_for_the_binary_of_a_newer_layout(self):
        daemon = self.start(self.near)
        self.addCleanup(self.near.apply, DEVICES)
        self.addCleanup(self.near.ctl, "unload")
        self.near.run(NEXT_LAYOUT, "upgrade")
        self.assertEqual(daemon.process.wait(10), REFUSED)
        self.assertIn("use the gsrv6ctl that loaded it", daemon.log().splitlines()[-1])

    def test_waits_for_a_source_address(self):
        self.start(self.far)
        self.near.ip(f"address del {NEAR}/128 dev lo")
        try:
            daemon = self.start(self.near)
            daemon.wait_for_log("needs a global IPv6 address")
        finally:
            self.near.ip(f"address add {NEAR}/128 dev lo")
        daemon.wait_for_log("north: answered")

    def test_serves_metrics_on_its_address_alone(self):
        self.near.apply(DEVICES + "policy add gold segs fd00:a::e")
        self.start(self.near, "metrics", "[::1]:9800")
        self.assertEqual(self.listeners(self.near, "-t"), {"[::1]:9800"})
        for _ in range(20):
            self.connect(b"GET /met")
        status, page = self.response(self.connect(METRICS))
        self.assertEqual(status, 200)
        self.assertIn('_packets_total{policy="gold",path="main"} 0\n', page)
        self.near.run("promtool", "check", "metrics", stdin=page)
        for request, expected in {
            b"HEAD /metrics?a=b HTTP/1.0\n\n": 200,
            b"GET /metrics2 HTTP/1.1\r\n\r\n": 404,
            b"POST /metrics HTTP/1.1\r\n\r\n": 405,
            b"x" * 8191: 431,
        }.items():
            self.assertEqual(self.response(self.connect(request)), (expected, ""))

    def test_neither_the_lock_nor_a_client_stops_detection(self):
        self.start(self.far)
        daemon = self.start(self.near, "metrics", "[::1]:9800")
        with self.locked():
            client = self.connect(METRICS)
            with silently_broken(self.ends["north"]):
                daemon.wait_for_log("north: down")
            daemon.wait_for_log("north: up")
        self.assertEqual(self.response(client)[0], 200)

    def test_the_oldest_clients_make_room(self):
        self.start(self.near, "metrics", "[::1]:9800")
        idle = self.connect(b"")
        with self.locked():
            clients = [self.connect(METRICS) for _ in range(17)]
            self.assertEqual(idle.recv(1), b"")
            with suppress(ConnectionResetError):
                self.assertEqual(clients[0].recv(1), b"")
            clients[1].setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            clients[1].close()
            clients[2].shutdown(socket.SHUT_WR)
        for client in clients[2:]:
            status, page = self.response(client)
            self.assertEqual(status, 200)
            self.assertIn("gsrv6_drops_total", page)

    def test_accepts_again_after_running_out_of_descriptors(self):
        daemon = self.start(self.near, "metrics", "[::1]:9800")
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        client = self.connect(b"GET / HTTP/1.1\r\n\r\n")
        self.assertEqual(select.select([client], [], [], 0.2)[0], [])
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
        self.assertEqual(self.response(client), (404, ""))

    def test_stops_while_it_waits_for_the_lock(self):
        with self.locked(), Daemon(self.near, "metrics", "127.0.0.1:9800") as daemon:
            daemon.wait_for_log("serving")
            self.assertEqual(daemon.stop(), 0)
