"""Debian's kernels, downloaded and unpacked but never installed."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

METAPACKAGES = {"6.1": "linux-image-cloud-amd64", "6.12": "linux-image-6.12-cloud-amd64"}
# The cloud kernels have no drivers for the NICs that QEMU emulates.
FULL_METAPACKAGES = {"6.1": "linux-image-amd64", "6.12": "linux-image-6.12-amd64"}
# Each comes after those that it needs.
MODULES: tuple[str, ...] = ("veth", "sch_ingress", "cls_bpf", "vrf", "llc", "stp", "garp", "mrp", "8021q")
MODULES += ("macvlan", "ipvlan", "bridge", "tls", "bonding")
FULL_MODULES = (
    *("virtio_ring", "virtio", "virtio_pci_modern_dev", "virtio_pci_legacy_dev", "virtio_pci"),
    *("failover", "net_failover", "virtio_net", "e1000", "vmxnet3"),
)


class KernelError(Exception):
    """A kernel could not be fetched."""


@dataclass(frozen=True)
class Kernel:
    series: str
    folder: Path
    full: bool = False

    @property
    def image(self) -> Path:
        return self._find("boot/vmlinuz-*")

    @property
    def modules(self) -> list[Path]:
        built_in = self._find("**/modules.builtin").read_text()
        names = MODULES + FULL_MODULES if self.full else MODULES
        return [self._find(f"**/{name}.ko*") for name in names if f"/{name}.ko" not in built_in]

    def _find(self, pattern: str) -> Path:
        for path in self.folder.glob(pattern):
            return path
        raise KernelError(f"{self.folder} has no {pattern}; remove it to fetch the kernel again")


def _run(*command: str, cwd: str | None = None) -> str:
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2]
        raise KernelError(f"{' '.join(command)}: {reason}")
    return result.stdout


def _download(metapackage: str, folder: str) -> Path:
    package = re.search(r"Depends: (linux-image-\S+)", _run("apt-cache", "depends", metapackage))
    if not package:
        raise KernelError(f"{metapackage} names no kernel; this needs Debian 12's package sources")
    print(f"Downloading {package[1]}", flush=True)
    _run("apt-get", "download", package[1], cwd=folder)
    return next(Path(folder).glob("*.deb"))


def fetch(series: str, cache: Path, full: bool = False) -> Kernel:
    """A kernel stays in `cache` until its folder is removed."""
    kernel = Kernel(series, cache / (f"{series}-full" if full else series), full)
    metapackage = (FULL_METAPACKAGES if full else METAPACKAGES)[series]
    if kernel.folder.exists():
        return kernel
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        try:
            package = _download(metapackage, scratch)
        except KernelError:
            # The archive drops a kernel soon after the next, so old package lists lead nowhere.
            subprocess.run(["apt-get", "-qq", "update"], check=False)
            package = _download(metapackage, scratch)
        _run("dpkg-deb", "-x", str(package), f"{scratch}/files")
        Path(scratch, "files").rename(kernel.folder)
    return kernel
