"""`reload` and `run` restore the routing rules of a kernel without BPF_FIB_LOOKUP_TBID."""

from base import NetTest
from lab import GSRV6CTL, wait_until

FALLBACK = f"{GSRV6CTL}-fallback"


class Rules(NetTest):
    def rules(self):
        return [sorted(self.pe.run("ip", f, "rule").stdout.splitlines()) for f in ("-4", "-6")]

    def remove_one(self, family):
        self.pe.run("ip", family, "rule", "del", "priority", "6")

    def test_they_come_back(self):
        self.pe = self.lab.router("pe")
        self.lab.link(self.lab.host("red"), "eth0", self.pe, "ce0")
        self.pe.run(FALLBACK, "load", "ce0", "edge", "table", "10")
        self.addCleanup(self.pe.run, FALLBACK, "unload")
        whole = self.rules()
        self.remove_one("-4")
        self.pe.run(FALLBACK, "reload")
        self.assertEqual(self.rules(), whole)

        daemon = self.pe.spawn(FALLBACK, "run")
        self.addCleanup(daemon.kill)
        self.assertIn("in force", daemon.stderr.readline())
        for family in ("-4", "-6"):
            self.remove_one(family)
            wait_until(lambda: self.rules() == whole, f"the rule of {family}", timeout=60)
