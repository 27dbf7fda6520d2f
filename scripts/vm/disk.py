"""A small Debian system on a disk image, made of the packages that this machine has installed."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Iterable, Mapping

from .kernel import Kernel

PACKAGES = (
    "systemd udev kmod dpkg dash coreutils diffutils findutils grep mount libc-bin iproute2 bpftool"
)
MODULE_FOLDERS = "drivers/net drivers/virtio net/802 net/8021q net/core net/llc net/sched"
UNUSED = re.compile(r"/usr/share/(doc|man|info|locale|bash-completion|zsh)/|/gconv/|/hwdb\.d/")
FOLDERS = "dev proc run sys tmp root var/log var/tmp var/lib/dpkg/info var/lib/dpkg/updates"
ACCOUNTS = {
    "etc/passwd": "root:x:0:0::/root:/bin/sh\nsystemd-network:x:998:998::/:/bin/false\n",
    "etc/group": "root:x:0:\nsystemd-network:x:998:\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "etc/os-release": "ID=debian\n",
    "var/lib/dpkg/info/format": "1\n",
}


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _names(relations: str) -> list[str]:
    return re.findall(r"(?:^|[,|])\s*([a-z0-9][\w.+-]*)", relations)


def _with_dependencies(wanted: Iterable[str]) -> list[str]:
    form = "${db:Status-Status}\t${Package}\t${binary:Package}\t${Pre-Depends},${Depends}\n"
    rows = [line.split("\t") for line in _output("dpkg-query", "-W", "-f", form).splitlines()]
    installed = {row[1]: row for row in rows if row[0] == "installed"}
    found: dict[str, str] = {}
    queue = list(wanted)
    for name in queue:
        if name in installed and name not in found:
            found[name] = installed[name][2]
            queue += _names(installed[name][3])
    return list(found.values())


def _add_packages(root: Path, packages: list[str]) -> None:
    for name in _output("dpkg-query", "-L", *packages).splitlines():
        source, target = Path(name), root / name.lstrip("/")
        is_file = source.is_symlink() or source.is_file()
        if name.startswith("/") and is_file and not UNUSED.search(name):
            target.parent.mkdir(parents=True, exist_ok=True)
            if not target.is_symlink():
                shutil.copy2(source, target, follow_symlinks=False)
    (root / "var/lib/dpkg/status").write_text(_output("dpkg-query", "-s", *packages))
    for package in packages:
        (root / f"var/lib/dpkg/info/{package}.list").write_text("/.\n")


def _add_modules(root: Path, kernel: Kernel) -> None:
    (modules,) = kernel.folder.glob("lib/modules/*")
    target = root / "lib/modules" / modules.name
    for folder in MODULE_FOLDERS.split():
        shutil.copytree(modules / "kernel" / folder, target / "kernel" / folder)
    for listing in modules.glob("modules.*"):
        shutil.copy(listing, target)
    _output("/sbin/depmod", "-b", str(root), modules.name)


def write(image: Path, kernel: Kernel, package: Path, files: Mapping[str, str]) -> None:
    """The system has `files`, and /root/package.deb with all that it depends on."""
    depends = _names(_output("dpkg-deb", "--field", str(package), "Depends"))
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        root.chmod(0o755)
        for name in ("bin", "sbin", "lib", "lib64"):
            (root / "usr" / name).mkdir(parents=True)
            (root / name).symlink_to(f"usr/{name}")
        for name in FOLDERS.split():
            (root / name).mkdir(parents=True)
        _add_packages(root, _with_dependencies([*PACKAGES.split(), *depends]))
        _add_modules(root, kernel)
        shutil.copy(package, root / "root/package.deb")
        for name, text in {**ACCOUNTS, **files}.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).unlink(missing_ok=True)
            (root / name).write_text(text)
        _output("/sbin/mke2fs", "-q", "-t", "ext4", "-d", folder, str(image), "400M")
