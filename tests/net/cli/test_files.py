"""Files as people save them, through `apply`."""

import codecs
import re

from base import SANITIZED
from cli_base import BAD_INPUT, CONFIGURATION, CliTest

MIB = 1 << 20
# Address space, in KiB: half of the largest file, with the program and its libraries.
BOUNDED = "ulimit -v 131072"
if SANITIZED:
    # ASan reserves terabytes of address space, and holds freed memory back.
    BOUNDED = "ASAN_OPTIONS+=:hard_rss_limit_mb=1024"


def in_capitals(text):
    """Names and devices keep their case."""
    return re.sub(r"GOLD|CORE0|CE0", lambda name: name[0].lower(), text.upper())


WINDOWS = CONFIGURATION.replace("\n", "\r\n")
UNTIDY = {
    "byte-order mark": codecs.BOM_UTF8 + CONFIGURATION.partition("\n")[2].encode(),
    "UTF-16LE": codecs.BOM_UTF16_LE + WINDOWS.encode("utf-16-le"),
    "UTF-16BE": codecs.BOM_UTF16_BE + WINDOWS.encode("utf-16-be"),
    "UTF-16 with no mark": CONFIGURATION.encode("utf-16-le"),
    "CRLF": WINDOWS.encode(),
    "CR": CONFIGURATION.replace("\n", "\r").encode(),
    "tabs": CONFIGURATION.replace(" ", "\t").encode(),
    "no-break spaces": CONFIGURATION.replace(" ", "\xa0").encode(),
    "Latin-1": CONFIGURATION.replace(" edge", "\xa0edge # côté client").encode("latin-1"),
    # The last character ends in the byte of a backslash.
    "GBK": CONFIGURATION.replace("edge", "edge # 客户 運").encode("gbk"),
    "capitals": in_capitals(CONFIGURATION).encode(),
    "long addresses": CONFIGURATION.replace("8000:a:b:c:", "8000:000A:0b:00c:")
    .replace(":1:1::", ":1:1:0:0")
    .replace("::100", "::0.0.1.0")
    .encode(),
    "a space after a comma": CONFIGURATION.replace(",", ", ").encode(),
    "a space after a backslash": WINDOWS.replace("\\", "\\ ").encode(),
    "no last newline": CONFIGURATION.rstrip().encode(),
}


class Files(CliTest):
    def test_untidy_files_read_like_the_clean_one(self):
        self.node.apply(CONFIGURATION)
        clean, path = self.dump(), self.folder / "untidy.conf"
        self.assertIn("route add 198.51.100.0/24 policy gold service 8000:a:b:c:7::100", clean)
        for name, content in UNTIDY.items():
            with self.subTest(name):
                path.write_bytes(content)
                self.node.apply("load ce0")
                self.assert_silent(self.ctl(f"apply {path}"))
                self.assertEqual(self.dump(), clean)

    def test_utf_16_from_a_pipe_in_odd_pieces(self):
        path = self.folder / "wide.conf"
        path.write_bytes(UNTIDY["UTF-16LE"])
        from_pipe = self.shell(f'dd bs=3 status=none <{path} | "$0" encode -f - policy gold')
        clean = self.ctl("encode -f - policy gold", CONFIGURATION)
        self.assertEqual(self.output(from_pipe), self.output(clean))

    def test_a_misspelt_word_gets_its_line_and_the_nearest_word(self):
        for right, wrong, line in (
            ("edge", "egde", 3),
            ("source", "sorce", 4),
            ("End.X", "EndX", 5),
            ("flavors", "flavour", 5),
            ("remote", "remtoe", 6),
            ("segs", "seg", 8),
            ("service", "servcie", 10),
        ):
            with self.subTest(wrong):
                result = self.ctl("apply -", WINDOWS.replace(right, wrong, 1))
                self.assert_fails(result, BAD_INPUT, f"stdin:{line}: ", f'"{wrong}"', f'"{right}"')

    def test_errors_are_listed_up_to_a_cap(self):
        for count, listed in ((20, 20), (1000, 21)):
            result = self.ctl("-c apply -", "\nsid add nonsense\n" * count)
            self.assertEqual(result.returncode, BAD_INPUT)
            places = [line.split(": ")[0] for line in result.stderr.splitlines()]
            self.assertEqual(places, [f"stdin:{2 * n + 2}" for n in range(listed)])
            self.assertEqual("more than 20 errors" in result.stderr, count > 20)

    def test_a_file_past_the_limit_is_refused_unread(self):
        path = self.file("an error that reading would find\n")
        with path.open("r+") as file:
            file.truncate(256 * MIB + 1)
        self.assert_fails(self.shell(f'{BOUNDED}; "$0" apply {path}'), BAD_INPUT, "256 MiB")

    def test_an_endless_pipe_is_refused_in_bounded_memory(self):
        for source, limit in {
            "cat /dev/zero": "64 KiB",
            "yes 'remote add fc00::1, \\'": "64 KiB",
            "yes '\\'": "64 KiB",
            f"yes '#{'-' * 1000}'": "256 MiB",
            "seq 100000 inf | sed -E 's/(...)(...)/remote add fc00::\\1:\\2/'": "131072",
        }.items():
            with self.subTest(source[:30]):
                result = self.shell(f'{BOUNDED}; "$0" apply - < <({source})')
                self.assert_fails(result, BAD_INPUT, "stdin:", limit)
        self.assert_no_data_plane()

    def test_a_line_may_be_as_long_as_the_limit(self):
        line = "set hoplimit 9".ljust(64 << 10)
        self.assert_silent(self.ctl("-c apply -", f"{line}\r\n"))
        self.assert_fails(self.ctl("-c apply -", f"\n{line} \n"), BAD_INPUT, "stdin:2: ", "64 KiB")
