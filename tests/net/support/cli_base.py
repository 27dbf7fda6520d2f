"""What the tests of the command line share."""

import json
import shlex
import shutil
import tempfile
from pathlib import Path

from base import NetTest
from lab import GSRV6CTL

REPOSITORY = Path(__file__).parents[3]
BAD_INPUT, REFUSED = 1, 2
NOBODY = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")

CONFIGURATION = """\
# The white paper's first example.
load core0
load ce0 edge
set source 8000:a:b:c:1::
sid add 8000:a:b:c:1:1:: action End.X nh6 fe80::2 oif core0 flavors coc lblen 64
remote add 8000:a:b:c:2:1::,8000:a:b:c:3:1::,8000:a:b:c:4:1::,8000:a:b:c:5:1:: flavors coc lblen 64
remote add 8000:a:b:c:6:2:: lblen 64 nflen 32
policy add gold segs 8000:a:b:c:1:1::,8000:a:b:c:2:1::,8000:a:b:c:3:1::, \\
                     8000:a:b:c:4:1::,8000:a:b:c:5:1::,8000:a:b:c:6:2::
route add 198.51.100.0/24 policy gold service 8000:a:b:c:7::100
"""


def add_nodes(lab):
    node = lab.router("pe1")
    lab.link(lab.host("h1"), "eth0", node, "ce0", subnets=["192.0.2.0/24"])
    lab.link(node, "core0", lab.router("p1"), "core0")


class CliTest(NetTest):
    """A router with the devices ce0 and core0 and no data plane, and a folder that all can read."""

    def setUp(self):
        super().setUp()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder.chmod(0o755)
        if not self.lab.nodes:
            add_nodes(self.lab)
        self.node, self.host, self.core = (self.lab[name] for name in ("pe1", "h1", "p1"))

    def file(self, text, name="node.conf"):
        path = self.folder / name
        path.write_text(text)
        path.chmod(0o644)
        return path

    def ctl(self, command, stdin=""):
        return self.node.ctl(command, stdin=stdin, check=False)

    def as_nobody(self, command):
        # The build folder may be closed to other users.
        binary = shutil.copy(GSRV6CTL, self.folder)
        return self.node.run(*NOBODY, binary, *shlex.split(command), check=False)

    def shell(self, script):
        """Runs bash in the node, with gsrv6ctl as $0."""
        return self.node.run("bash", "-o", "pipefail", "-c", script, GSRV6CTL, check=False)

    def dump(self):
        return self.node.ctl("dump").stdout

    def output(self, result):
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def json(self, result):
        return json.loads(self.output(result))

    def assert_silent(self, result):
        self.assertEqual(self.output(result), "")

    def assert_fails(self, result, status, *fragments):
        self.assertEqual((result.returncode, result.stdout), (status, ""), result.stderr)
        self.assertRegex(result.stderr, r"\A[^\n]+\n\Z")
        for fragment in fragments:
            self.assertIn(fragment, result.stderr)

    def assert_no_data_plane(self):
        self.assert_fails(self.ctl("dump"), REFUSED, "load")
