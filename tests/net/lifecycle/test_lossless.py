"""Changes, refusals, kills and crowds of commands, none of which costs a packet."""

from concurrent.futures import ThreadPoolExecutor

from lossless_base import LosslessTest, configuration, interrupt, kill_at, steps_of

MODES = ("tc", "native")
# Refused by the parser, the model, the encoder, the tables and the devices.
FAULTS = (
    "polcy add silver segs fc00::1",
    "route add 2001:db8:200::/48 policy missing",
    "remote add fc00:a:3::1 action End.DT6",
    "sid add fc00:1::5 action End.X nh6 fe80::2 oif missing0",
    "load core0 edge\nload missing0",
)


class Changes(LosslessTest):
    def test_a_hundred_rounds_of_apply(self):
        for mode in MODES:
            self.configure(mode)
            expected = {}
            with self.subTest(mode), self.flowing((1, 2)) as flow:
                for turn in range(100):
                    if turn % 5 == 4:
                        text = configuration(3) + FAULTS[turn // 5 % len(FAULTS)]
                        self.assertEqual(self.pe.ctl("apply -", text, check=False).returncode, 1)
                    else:
                        variant = 1 + turn % 2
                        self.pe.apply(configuration(variant))
                    expected[flow.advance()] = variant
            self.assertEqual({number: flow.variants[number] for number in expected}, expected)

    def test_eight_processes_at_once(self):
        def add_routes(worker):
            lines = [f"route add 2001:db8:{worker + 1}:{n}::/64 policy gold" for n in range(1, 6)]
            for line in lines:
                self.pe.ctl(line)
            return lines

        def apply(worker):
            self.pe.apply(configuration(worker + 1))
            return self.ctl("dump")

        for mode in MODES:
            self.configure(mode)
            whole = {apply(worker) for worker in reversed(range(8))}
            before = self.ctl("dump").splitlines()
            with self.subTest(mode), self.flowing(range(1, 9)), ThreadPoolExecutor(8) as pool:
                added = [line for lines in pool.map(add_routes, range(8)) for line in lines]
                self.assertCountEqual(self.ctl("dump").splitlines(), before + added)
                self.assertLessEqual(set(pool.map(apply, range(8))), whole)

    def test_a_missing_device_is_reported_with_its_line(self):
        result = self.pe.ctl("apply -", "load ce0\n\nload missing0\n", check=False)
        self.assertIn('stdin:3: there is no device "missing0"', result.stderr)

    def check_each_step(self, mode, stop, command, stdin=""):
        """`stop(step)` interrupts the change from variant 1 to 2, and may say if it succeeded."""
        # From the second round on, both banks have their memory and the calls repeat.
        for _ in range(2):
            self.configure(mode)
        old, steps = self.ctl("dump"), steps_of(self.pe, command, stdin)
        variants, expected = {old: 1, self.ctl("dump"): 2}, {}
        with self.flowing((1, 2)) as flow:
            for step in steps:
                self.pe.apply(old)
                succeeded = stop(step)
                now = self.ctl("dump")
                self.assertIn(now, variants, step)
                self.assertIn(succeeded, (None, now != old), step)
                expected[flow.advance()] = variants[now]
                self.pe.ctl("remote add fc00:7::1")
                expected[flow.advance()] = variants[now]
        self.assertEqual({number: flow.variants[number] for number in expected}, expected)
        self.assertEqual(set(expected.values()), {1, 2})

    def test_apply_is_killed_at_each_step(self):
        change = "apply -", configuration(2)
        for mode in MODES:
            with self.subTest(mode):
                self.check_each_step(mode, lambda step: kill_at(self.pe, step, *change), *change)

    def test_apply_fails_only_where_it_changes_nothing(self):
        change = "apply -", configuration(2)

        def refuse(step):
            return interrupt(self.pe, step, "error=ENOMEM", *change) == 0

        self.check_each_step("tc", refuse, *change)

    def test_a_small_change_is_killed_or_refused_at_each_step(self):
        command = "sid add fc00:7::1,fc00:7::2 action End"
        self.configure("tc")
        old, steps = self.ctl("dump"), steps_of(self.pe, command)
        new = self.ctl("dump")
        with self.flowing():
            for step in steps:
                for fault in ("signal=KILL", "error=ENOMEM"):
                    self.pe.apply(old)
                    status = interrupt(self.pe, step, fault, command)
                    allowed = (old, new) if status < 0 else (old,) if status else (new,)
                    now = self.ctl("dump")
                    self.assertIn(now, allowed, (step, fault))
                    again = self.pe.ctl(command, check=False)
                    self.assertEqual((again.returncode, self.ctl("dump")), (now == new, new))

    def test_load_is_killed_at_each_step(self):
        for first, second in (MODES, reversed(MODES)):
            command = f"load ce0 mode {second}"
            # Only ce0 changes, and it borrows the XDP program of core0.
            self.configure("native")
            self.pe.ctl(f"load ce0 mode {first}")
            old, steps = self.ctl("dump"), steps_of(self.pe, command)
            new = self.ctl("dump")
            with self.subTest(command), self.flowing():
                for step in steps:
                    self.pe.ctl(f"load ce0 mode {first}")
                    kill_at(self.pe, step, command)
                    self.assertIn(self.ctl("dump"), (old, new), step)
                    self.pe.ctl(command)
                    self.assertEqual(self.ctl("dump"), new)

    def test_a_recreated_device_works_after_load(self):
        for mode in MODES:
            self.configure(mode)
            self.pe.ip("link del ce0")
            ends = self.lab.link(self.lab["customer"], "eth0", self.pe, "ce0")
            type(self).sender, type(self).ce0 = ends
            self.pe.ctl(f"load ce0 mode {mode}")
            with self.subTest(mode), self.flowing():
                self.assertIn(f"dev ce0 mode {mode}\n", self.ctl("status"))
