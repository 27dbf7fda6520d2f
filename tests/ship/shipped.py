"""What the tests of the shipped files share. `make test-ship` builds the package first."""

import os
import subprocess
import tempfile
from pathlib import Path

from base import SharedLabTest
from cli_base import REPOSITORY
from lab import GSRV6CTL, udp_transfer
from lab.node import run

SINK = "198.51.100.1"
HEADEND = """\
load ce0 edge
load core0 mode native
set source fc00::1
remote add fc00:2::1:1:0:0 flavors coc lblen 64
remote add fc00:2::1:4:0:0 lblen 64 nflen 32
policy add gold segs fc00:2::1:1:0:0
route add 198.51.100.0/24 policy gold service fc00:2::1:4:0:0
"""
EGRESS = """\
load core0 mode native
sid add fc00:2::1:1:0:0 action End flavors coc lblen 64
sid add fc00:2::1:4:0:0 action End.DT4 lblen 64 nflen 32
"""
# Relative to the prefix.
INSTALLED = [
    "lib/systemd/system/gsrv6-early.service",
    "lib/systemd/system/gsrv6-run.service",
    "lib/systemd/system/gsrv6.service",
    "lib/udev/rules.d/70-gsrv6.rules",
    "sbin/gsrv6ctl",
    "share/bash-completion/completions/gsrv6ctl",
    "share/doc/gsrv6/examples/gsrv6.conf",
    "share/man/man5/gsrv6.conf.5",
    "share/man/man8/gsrv6ctl.8",
]


def temporary_folder(test_class) -> Path:
    return Path(test_class.enterClassContext(tempfile.TemporaryDirectory()))


def package() -> Path:
    version = run(GSRV6CTL, "--version").stdout.split()[1]
    (path,) = Path(GSRV6CTL).parent.glob(f"gsrv6_{version}_*.deb")
    return path


def unpack(test_class) -> Path:
    """Returns a folder outside the checkout with the package's files, and its DEBIAN/."""
    root = temporary_folder(test_class) / "root"
    run("dpkg-deb", "--raw-extract", str(package()), str(root))
    return root


def files_under(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def make(folder: Path, *words: str) -> None:
    """Runs make as a user would, with none of the settings of the make that runs the tests."""
    environment = {"PATH": os.environ["PATH"], "HOME": os.environ.get("HOME", "/")}
    command = ["make", "-s", f"-j{os.cpu_count()}", *words]
    subprocess.run(command, cwd=folder, env=environment, check=True)


def clone(folder: Path) -> None:
    # After sudo, the checkout belongs to another user.
    with tempfile.NamedTemporaryFile("w") as settings:
        print("[safe]\ndirectory = *", file=settings, flush=True)
        git = ("env", f"GIT_CONFIG_GLOBAL={settings.name}", "git")
        run(*git, "clone", "--quiet", str(REPOSITORY), str(folder))


class ForwardingTest(SharedLabTest):
    """host - headend - egress, where only a compressed path leads to SINK."""

    @classmethod
    def build(cls):
        lab = cls.lab
        cls.host, cls.headend, cls.egress = lab.host("h1"), lab.router("pe1"), lab.router("pe2")
        lab.link(cls.host, "eth0", cls.headend, "ce0", subnets=["192.0.2.0/24"])
        lab.link(cls.headend, "core0", cls.egress, "core0")
        cls.host.ip("route add default via 192.0.2.2")
        cls.headend.ip("route add fc00:2::/32 via fe80::2 dev core0")
        cls.egress.ip(f"address add {SINK}/32 dev lo")

    def configure(self, binary: Path) -> None:
        for node, text in ((self.headend, HEADEND), (self.egress, EGRESS)):
            self.addCleanup(node.run, str(binary), "unload")
            node.run(str(binary), "apply", "-", stdin=text)

    def assert_forwards(self) -> None:
        udp_transfer(self.host, self.egress, SINK)
