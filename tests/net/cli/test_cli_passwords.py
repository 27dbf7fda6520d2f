"""A password is not left readable, cut short, or echoed."""

from cli_base import BAD_INPUT, CliTest

NEIGHBOR = "neighbor add 192.0.2.9 as 65000"
SECRETS = ("hunter2", "98765432109", 'hun"ter2', "hunter2,hunter2/3:4", "hunter2" * 20, "-hunter2")


def mistakes(secret):
    words = f"{NEIGHBOR} port 179 local 192.0.2.1 families l3vpn holdtime 9 limit 9".split()
    for at in range(1, len(words) + 1):
        yield " ".join([*words[:at], secret, *words[at:]])
        yield " ".join([*words[:at], "password", "passive", secret, *words[at:]])
    for glued in ("password=", "password:", "password", "pasword=", "--password=", "md5="):
        yield f"{NEIGHBOR} {glued}{secret}"
    for keyword in ("pasword", "passwd", "secret", "password x", "password x password"):
        yield f"{NEIGHBOR} {keyword} {secret}"
    yield f"neigbor add 192.0.2.9 as 65000 password {secret}"
    yield f"neighbor del 192.0.2.9 {secret}"
    for start in ("", "set ", "sid add fc00::1 action End "):
        yield f"{start}password={secret}"


class Passwords(CliTest):
    def test_a_file_that_others_can_read_draws_a_warning(self):
        self.node.ctl("load core0")
        line = f"{NEIGHBOR.replace('add', 'replace')} password hunter2\n"
        for command in ("apply", "batch"):
            with self.subTest(command):
                path = self.file(line)
                result = self.ctl(f"{command} {path}")
                self.assertEqual((result.returncode, result.stdout), (0, ""))
                self.assertRegex(result.stderr, rf"\Awarning: {path} holds a password.*600.*\n\Z")
                path.chmod(0o640)
                self.assert_silent(self.ctl(f"{command} {path}"))
                self.assert_silent(self.ctl(f"{command} -", line))
        # Neither the stored password nor the word in a comment is this file's.
        self.assert_silent(self.ctl(f"batch {self.file('neighbor add ::9 as 1 # password x')}"))

    def test_a_comment_does_not_cut_one_short(self):
        for end in ("password ab#cdef", "PASSWORD ab#", "password \\\n ab#cdef", "password ab\\#c"):
            with self.subTest(end):
                result = self.ctl("-c apply -", f"{NEIGHBOR} {end}\n")
                self.assert_fails(result, BAD_INPUT, "stdin:1: a password cannot hold #")
        for end in ("password ab #cdef", "password ab passive#cdef"):
            self.assert_silent(self.ctl("-c apply -", f"{NEIGHBOR} {end}\n"))

    def test_no_error_echoes_one(self):
        for secret in SECRETS:
            lines = list(mistakes(secret))
            results = [self.ctl("-c apply -", line) for line in lines]
            results.append(self.ctl("-c apply -", f"{NEIGHBOR} password\n{secret}"))
            quoted = [" ".join(f"'{word}'" for word in line.split()) for line in lines]
            results += [self.ctl(f"-c {line}") for line in quoted]
            for result in results:
                self.assertNotRegex(result.stderr, "hun|ter2|9876")
            self.assertEqual({result.returncode for result in results}, {BAD_INPUT})

    def test_the_error_still_says_which_word(self):
        result = self.ctl(f"-c {NEIGHBOR} password=x")
        self.assert_fails(result, BAD_INPUT, '(word 6); did you mean "password"?')
