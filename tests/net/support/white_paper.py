"""What each core link carries from PE1 to PE2 in the white paper's sections 4.1 and 4.2."""

import json
from pathlib import Path

EXAMPLES = json.loads((Path(__file__).parents[2] / "data/examples.json").read_text())


class PublishedPath:
    def __init__(self, name):
        (example,) = (e for e in EXAMPLES if e["name"] == f"white-paper-{name}")
        # The first SID is PE1's own, so no link carries it.
        self.hops = [(hop["da"], hop["sl"]) for hop in example["hops"][1:]]
        self._header = bytes.fromhex(example["header"])
        self.header_bytes = len(self._header)
        self.plain_bytes = 8 + 16 * len(example["hops"])

    def header(self, next_header, segments_left):
        return bytes([next_header, *self._header[1:3], segments_left, *self._header[4:]])


PATHS = {name: PublishedPath(name) for name in ("pure", "hybrid")}
