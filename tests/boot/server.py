"""A guest that boots systemd from a disk, with a root shell on its second serial port."""

import json
import socket
import subprocess

from lab import LabError, wait_until
from vm import disk

PATIENCE = 600
# systemd crashes on QEMU 7.2's default CPU. The cloud kernel needs no module for an NVMe disk.
QEMU = """qemu-system-x86_64 -accel tcg -cpu Nehalem -smp 2,maxcpus=128 -m 1024 -nodefaults
    -display none -device nvme,drive=root,serial=1"""
# These only slow the emulator down.
MASKED = """getty.target serial-getty@ttyS0.service ldconfig.service systemd-hwdb-update.service
    systemd-journal-catalog-update.service systemd-sysusers.service systemd-logind.service
    systemd-random-seed.service systemd-firstboot.service dev-hugepages.mount dev-mqueue.mount
    sys-kernel-debug.mount sys-kernel-tracing.mount systemd-update-utmp.service"""
KERNEL_OPTIONS = (
    "root=/dev/nvme0n1 rw init=/lib/systemd/systemd console=ttyS0 loglevel=4 norandmaps "
    "mitigations=off init_on_alloc=0 cryptomgr.notests tsc=reliable systemd.unit=multi-user.target "
    "systemd.default_timeout_start_sec=600 systemd.wants=shell.service "
    "systemd.wants=systemd-networkd.service"
)
SHELL = {
    "etc/systemd/system/shell.service": """\
[Service]
ExecStart=/bin/sh /root/shell
Type=exec
StandardInput=tty
TTYPath=/dev/ttyS1
""",
    "root/shell": """\
stty -echo
echo "@ready"
while read -r line; do
    sh -c "$line" </dev/null >/run/output 2>&1
    status=$?
    cat /run/output
    printf '\\n@status %d\\n' $status
done
""",
    **{f"etc/systemd/system/{unit}": "" for unit in MASKED.split()},
}


class Server:
    def __init__(self, node, folder, kernel, package, files, options):
        """QEMU runs in `node`, whose taps the `options` name. The lab ends it."""
        self.console = folder / "console"
        disk.write(folder / "disk", kernel, package, {**SHELL, **files})
        node.spawn(
            *QEMU.split(),
            *("-kernel", str(kernel.image), "-append", KERNEL_OPTIONS),
            *("-drive", f"file={folder}/disk,format=raw,if=none,id=root,cache=unsafe"),
            *("-serial", f"file:{self.console}", "-serial", f"unix:{folder}/shell,server=on"),
            *("-qmp", f"unix:{folder}/monitor,server=on,wait=off"),
            *options,
        )
        self._shell = self._connect(folder / "shell")
        self._monitor = self._connect(folder / "monitor")
        self.monitor("qmp_capabilities")
        self._wait_for_boot()

    def _connect(self, path):
        with socket.socket(socket.AF_UNIX) as channel:
            wait_until(lambda: not channel.connect_ex(str(path)), f"QEMU to open {path.name}", 60)
            channel.settimeout(PATIENCE)
            return channel.makefile("rw", errors="replace")

    def close(self):
        self._shell.close()
        self._monitor.close()

    def _read_until(self, mark):
        lines = []
        try:
            for line in self._shell:
                before, found, after = line.partition(mark)
                if found:
                    return "".join([*lines, before]).strip(), after
                lines.append(line)
        except TimeoutError:
            pass
        raise LabError(f"the guest is silent:\n{self.console.read_text(errors='replace')[-3000:]}")

    def _wait_for_boot(self):
        self._read_until("@ready")
        self.run("systemctl is-system-running --wait", check=False)

    def run(self, line, check=True):
        print(line, file=self._shell, flush=True)
        output, status = self._read_until("@status")
        if check and int(status):
            journal = self.run("journalctl -b -n 30 --no-pager -o cat", check=False)
            raise LabError(f"{line}: exit {int(status)}: {output}\n{journal}")
        return output

    def reboot(self):
        print("systemctl reboot", file=self._shell, flush=True)
        self._wait_for_boot()

    def monitor(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor)
        self._monitor.flush()
        for answer in map(json.loads, self._monitor):
            if "error" in answer:
                raise LabError(f"{command}: {answer['error']['desc']}")
            if "return" in answer:
                return answer["return"]
        raise LabError("QEMU has ended")
