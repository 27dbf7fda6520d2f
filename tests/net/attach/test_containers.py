"""A namespace's data plane is found however a process got there, and is its alone."""

import shlex
from concurrent.futures import ThreadPoolExecutor

from attach_base import SID, AttachTest, pin_folder
from cli_base import BAD_INPUT
from lab import GSRV6CTL, Lab, udp_transfer

CONTAINER = ("unshare", "--mount", "--pid", "--fork", "--mount-proc", "sh", "-ec")
OWN_MOUNTS = "mount -t sysfs sysfs /sys; mount -t tmpfs run /run"
MAPS = "control cpus shared sids routes guards names arena counters path_mtus".split()
MAPS += "trace liveness buckets index book local icmp nat".split()


class ContainerTest(AttachTest):
    def from_outside(self, *words):
        return self.host.run(*words, check=False)

    def netns_exec(self, command):
        return self.from_outside("ip", "netns", "exec", self.node.netns, GSRV6CTL, *command.split())

    def in_container(self, command, prepare="true"):
        script = f"{OWN_MOUNTS}; {prepare}; {shlex.quote(GSRV6CTL)} {command}"
        return self.node.run(*CONTAINER, script, check=False)

    def sids(self, result):
        return [sid["sid"] for sid in self.json(result)]

    def test_every_way_in_finds_the_same_state(self):
        """xdp-tools 364: each `ip netns exec` has mounts of its own."""
        self.assert_silent(self.netns_exec("load ce0"))
        self.assert_silent(self.in_container(SID))
        process = self.node.spawn("sleep", "60")
        show = ("-j", "sid", "show")
        for way, result in {
            "ip netns exec": self.netns_exec("-j sid show"),
            "container": self.in_container("-j sid show"),
            "no /proc": self.in_container("-j sid show", "mount -t tmpfs none /proc"),
            "nsenter": self.from_outside("nsenter", f"--net={self.node.path}", GSRV6CTL, *show),
            "name": self.from_outside(GSRV6CTL, "-n", self.node.netns, *show),
            "path": self.from_outside(GSRV6CTL, "-n", str(self.node.path), *show),
            "PID": self.from_outside(GSRV6CTL, "-n", str(process.pid), *show),
        }.items():
            with self.subTest(way):
                self.assertEqual(self.sids(result), ["fc00:1::1/128"])

    def test_wrong_namespace(self):
        for name in ("missing", "4194305", "/missing", str(self.file(""))):
            self.assert_fails(self.from_outside(GSRV6CTL, "-n", name, "status"), BAD_INPUT, name)

    def test_forwards_after_the_container_has_exited(self):
        self.host.ip("route add default via 192.0.2.2")
        self.node.ip("route add fc00:2::/32 via fe80::2 dev core0")
        self.core.ip("address add 198.51.100.1/32 dev lo", "route add 192.0.2.0/24 dev core0")
        self.core.apply("load core0\nsid add fc00:2::4 action End.DT4")
        route = "route add 198.51.100.0/24 service fc00:2::4"
        path = self.file(f"load ce0\nset source fc00::1\n{route}")
        self.assert_silent(self.in_container(f"apply {path}", "mount -t bpf bpf /sys/fs/bpf"))
        udp_transfer(self.host, self.core, "198.51.100.1")

    def test_nodes_keep_apart(self):
        """xdp-tools 364: two namespaces at once."""
        self.node.ctl("load core0")
        self.core.ctl("load core0")
        self.node.ctl(SID)
        self.assertEqual(self.core.ctl_json("sid show"), [])
        self.core.ctl("unload")
        self.assertEqual(self.sids(self.ctl("-j sid show")), ["fc00:1::1/128"])
        self.assertTrue(pin_folder(self.node).is_dir())

    def test_simultaneous_first_loads_make_one_data_plane(self):
        names = [f"v{number}" for number in range(8)]
        self.node.ip(*(f"link add {name} type veth peer name {name}p" for name in names))
        with ThreadPoolExecutor(len(names)) as pool:
            for result in pool.map(lambda name: self.ctl(f"load {name}"), names):
                self.assert_silent(result)
        self.assertEqual(list(self.modes()), names)
        self.assert_warns()

    def test_pins_appear_once_a_command_sees_a_bpf_file_system(self):
        folder = pin_folder(self.node)
        self.assert_silent(self.netns_exec("load ce0"))
        self.assertFalse(folder.exists())
        self.node.ctl(SID)
        pins = [pin.name.removeprefix("gsrv6_") for pin in folder.glob("gsrv6_*")]
        self.assertCountEqual(pins, MAPS)
        pinned = self.json(self.bpftool(f"-j map show pinned {folder}/gsrv6_sids"))
        self.assertIn(pinned["id"], self.map_ids())

    def test_pins_do_not_bring_an_unloaded_configuration_back(self):
        self.node.ctl("load ce0")
        self.node.ctl(SID)
        old_maps = self.map_ids()
        self.assert_silent(self.netns_exec("unload"))
        self.node.ctl("load ce0")
        self.assertEqual(self.node.ctl_json("sid show"), [])
        self.wait_until_freed("map", old_maps)

    def test_pins_of_a_dead_namespace_are_swept(self):
        with Lab() as other:
            doomed = other.router("doomed")
            doomed.ip("link add v0 type veth peer name v1")
            # Not through ctl(), which would make the lab unload it.
            doomed.run(GSRV6CTL, "load", "v0")
            folder = pin_folder(doomed)
            anchor = int(str((folder / "anchor").readlink()))
        self.wait_until_freed("prog", [anchor])
        self.assertTrue(folder.is_dir())
        self.node.ctl("load ce0")
        self.assertFalse(folder.exists())
