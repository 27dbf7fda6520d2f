"""Work that must not be done, counted in system calls."""

import re
import select
import signal

from cli_base import CliTest
from lab import GSRV6CTL, Daemon
from watched import WatchedTest


class Changes(CliTest):
    def calls(self, command):
        tracer = ("strace", "-e", "trace=bpf,socket,sendto", GSRV6CTL)
        return len(self.node.run(*tracer, *command.split()).stderr.splitlines())

    def test_a_change_makes_as_many_calls_with_many_devices_as_with_two(self):
        self.node.apply("load core0 ce0 mode tc\nset source fc00::1\nsid add fc00::2 action End")
        few = self.calls("sid add fc00::3 action End")
        self.node.ip(*(f"link add a{n} type veth peer name b{n}" for n in range(20)))
        self.node.ctl(f"load {' '.join(f'a{n}' for n in range(20))} mode tc")
        self.assertEqual(self.calls("sid add fc00::4 action End"), few)


class IdleRun(WatchedTest):
    def sockets_opened(self, daemon: Daemon):
        """While it looks at the node 30 times. Each look reads its netlink subscriptions."""
        pid = str(daemon.process.pid)
        tracer = daemon.node.spawn("strace", "-f", "-e", "trace=socket,recvfrom", "-p", pid)
        log = ""
        while log.count("recvfrom(") < 60:
            self.assertTrue(select.select([tracer.stderr], [], [], 10)[0], log)
            piece = tracer.stderr.buffer.read1().decode()
            self.assertTrue(piece, log)
            log += piece
        tracer.send_signal(signal.SIGINT)
        tracer.wait()
        return re.findall(r"socket\(.*", log)

    def assert_goes_idle(self, daemon: Daemon):
        """Its services may still be starting when it has logged the configuration."""
        self.assertEqual(self.sockets_opened(daemon) and self.sockets_opened(daemon), [])

    def test_it_opens_no_sockets_with_or_without_a_data_plane(self):
        daemon = self.start(self.far)
        self.assert_goes_idle(daemon)
        self.far.ctl("unload")
        daemon.wait_for_log("waiting for")
        self.assert_goes_idle(daemon)
