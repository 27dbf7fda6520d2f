"""A guest's only file system: this machine's tools, the tests, and the kernels' modules."""

import lzma
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Iterable

from .kernel import Kernel

ROOT = Path(__file__).parents[2]
TOOLS = ("busybox", "ethtool", "ip", "ping", "strace", "tc", "unshare", "xdp-filter", "xdp-loader")
TOOL_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
UNUSED_PYTHON = ("config-*", "test", "idlelib", "lib2to3", "tkinter", "pydoc_data", "ensurepip")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, target)


def _mirror(path: Path, root: Path) -> Path:
    return root / path.relative_to("/")


def _add_libraries(root: Path, programs: Iterable[Path]) -> None:
    listing = subprocess.run(["ldd", *programs], capture_output=True, text=True, check=False)
    for library in map(Path, set(re.findall(r"(/\S+) \(0x", listing.stdout))):
        _copy(library, _mirror(library, root))


def _add_tools(root: Path) -> None:
    programs = {name: Path(shutil.which(name, path=TOOL_PATH) or name) for name in TOOLS}
    programs["python3"] = Path(sys.executable)
    for name, program in programs.items():
        _copy(program, root / "usr/bin" / name)
    python = Path(sysconfig.get_path("stdlib"))
    shutil.copytree(python, _mirror(python, root), ignore=shutil.ignore_patterns(*UNUSED_PYTHON))
    _add_libraries(root, [*programs.values(), *python.glob("lib-dynload/*.so")])
    # libxdp's dispatcher and xdp-filter's programs.
    objects = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH"), "bpf")
    shutil.copytree(objects, _mirror(objects, root))


def _add_project(root: Path, build: Path, has_nics: bool) -> None:
    for folder in ("scripts", "tests"):
        shutil.copytree(ROOT / folder, root / "gsrv6" / folder)
    names = [Path("gsrv6ctl")]
    if not has_nics:
        (root / "gsrv6/tests/interop/test_drivers.py").unlink()
        sources = ROOT.glob("tests/packet/**/test_*.c")
        names += [source.relative_to(ROOT).with_suffix("") for source in sources]
        names += [Path("gsrv6ctl-fallback"), Path("verifier-log")]
        names += [Path(f"tests/net/support/{name}.bpf.o") for name in ("passing", "resizing")]
    for name in names:
        _copy(build / name, root / "gsrv6/build" / name)
    _add_libraries(root, [build / name for name in names])


def _add_modules(root: Path, kernel: Kernel) -> None:
    folder = root / "modules" / kernel.series
    folder.mkdir(parents=True)
    for number, module in enumerate(kernel.modules):
        data = module.read_bytes()
        (folder / f"{number:02}.ko").write_bytes(
            lzma.decompress(data) if module.suffix == ".xz" else data
        )


def write(archive: Path, build: Path, kernels: list[Kernel]) -> None:
    with tempfile.TemporaryDirectory() as folder, archive.open("wb") as output:
        root = Path(folder)
        root.chmod(0o755)
        (root / "bin").symlink_to("usr/bin")
        _copy(Path(__file__).with_name("init.sh"), root / "init")
        _add_tools(root)
        (root / "usr/bin/sh").symlink_to("busybox")
        _add_project(root, build, has_nics=any(kernel.full for kernel in kernels))
        for kernel in kernels:
            _add_modules(root, kernel)
        names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
        command = ["cpio", "--create", "--format=newc", "--owner=0:0", "--quiet"]
        subprocess.run(command, cwd=root, input=names.encode(), stdout=output, check=True)
