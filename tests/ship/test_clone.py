"""A fresh clone of HEAD builds with clang 19, installs, and forwards without its source."""

import shutil

from shipped import INSTALLED, ForwardingTest, clone, files_under, make, temporary_folder


class CloneTest(ForwardingTest):
    def test_installs_and_forwards(self):
        folder = temporary_folder(self)
        source, stage, prefix = folder / "source", folder / "a stage", folder / "prefix"
        clone(source)
        make(source, "CC=clang-19", "CLANG=clang-19")

        staged = (f"DESTDIR={stage}", "PREFIX=/opt/gsrv6")
        make(source, "install", *staged)
        self.assertEqual(files_under(stage), [f"opt/gsrv6/{name}" for name in INSTALLED])
        unit = (stage / "opt/gsrv6/lib/systemd/system/gsrv6.service").read_text()
        self.assertIn("\nExecStart=/opt/gsrv6/sbin/gsrv6ctl apply /etc/gsrv6/gsrv6.conf lenient\n", unit)
        make(source, "uninstall", *staged)
        self.assertEqual(files_under(stage), [])

        make(source, "install", f"PREFIX={prefix}")
        shutil.rmtree(source)
        binary = prefix / "sbin/gsrv6ctl"
        self.assertIn(b"clang version 19.", binary.read_bytes())
        self.configure(binary)
        self.assert_forwards()
