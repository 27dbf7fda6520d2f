"""A headend that hears hand-made UPDATEs, for what GoBGP cannot say or do."""

import struct

from gobgp_base import (
    AS_NUMBER,
    COLOR,
    EGRESS,
    NODE,
    PEERING,
    PREFIX,
    REFLECTOR,
    REFLECTOR_ID,
    ROUTER_ID,
    SERVICE,
    HeadendTest,
)
from lab import Daemon, speaker, wait_until
from lab.speaker import LINK_STATE, OPTIONAL, POLICY6, TRANSITIVE, VPN6, attribute, packed, tlv

POLICY = f"bgp-{COLOR}-{EGRESS}"
# IANA's SRv6 Endpoint Behaviors.
END_X, END_DT46, END_X_REPLACE = 5, 20, 105
# The white paper's lengths of block, node, function and argument.
STRUCTURE = bytes([64, 20, 12, 32])
C_FLAG = 0x10
OURS = b"\x01\x02" + packed(ROUTER_ID) + bytes(2)


def segment(sid, behavior=0, structure=STRUCTURE):
    """Type B (RFC 9830, 2.4.4.2.2)."""
    if not behavior:
        return tlv("BB", 13, bytes(2), packed(sid))
    return tlv("BB", 13, b"\x10\0", packed(sid), struct.pack("!H2x", behavior), structure)


def sid_encoding(block, gsid, kind=126):
    return tlv("BB", kind, bytes([0, 0, block, gsid, 0, 0]))


def path_segment(sid):
    return tlv("BB", 24, bytes(2), packed(sid))


def segment_list(*parts):
    """A bare address stands for its segment."""
    return tlv("BH", 128, b"\0", *(segment(p) if isinstance(p, str) else p for p in parts))


def preference(value):
    return tlv("BB", 12, struct.pack("!2xI", value))


def binding_sid(sid, flags=0):
    return tlv("BB", 20, bytes([flags, 0]), packed(sid))


def policy_nlri(distinguisher=1):
    return struct.pack("!BII", 192, distinguisher, COLOR) + packed(EGRESS)


def announcement(family, next_hop, nlri, *attributes):
    return speaker.update(*speaker.well_known(), speaker.reach(family, next_hop, nlri), *attributes)


def policy(*parts, distinguisher=1, communities=(OURS,)):
    tunnel = attribute(OPTIONAL | TRANSITIVE, 23, tlv("HH", 15, *parts))
    targets = [speaker.extended_communities(*communities)] if communities else []
    return announcement(POLICY6, packed(REFLECTOR), policy_nlri(distinguisher), *targets, tunnel)


def policy_withdrawal(distinguisher=1):
    return speaker.update(speaker.unreach(POLICY6, policy_nlri(distinguisher)))


def vpn_route(prefix=PREFIX, color=COLOR):
    colors = [struct.pack("!BB2xI", 3, 11, color)] if color else []
    return announcement(
        VPN6,
        speaker.vpn_next_hop(EGRESS),
        speaker.vpn_nlri(speaker.distinguisher(AS_NUMBER, 7), prefix),
        speaker.extended_communities(speaker.route_target(AS_NUMBER, 10), *colors),
        speaker.service_sid(SERVICE, END_DT46),
    )


def node(kind, number):
    """A node descriptor of BGP-LS, with that IS-IS system ID."""
    return tlv("HH", kind, tlv("HH", 515, number.to_bytes(6, "big")))


def link_state_nlri(kind, number, *descriptors):
    return tlv("HH", kind, b"\x02", bytes(8), node(256, number), *descriptors)


def link_nlri(number):
    return link_state_nlri(2, number, node(257, number + 1))


def link_state(nlri, *tlvs):
    return announcement(LINK_STATE, packed(REFLECTOR), nlri, attribute(OPTIONAL, 29, *tlvs))


def link(number, sid, behavior, structure=STRUCTURE, flags=C_FLAG):
    """A link with one End.X SID (RFC 9514, 4.1)."""
    head = struct.pack("!HB3x", behavior, flags)
    return link_state(
        link_nlri(number), tlv("HH", 1106, head, packed(sid), tlv("HH", 1252, structure))
    )


def link_withdrawal(number):
    return speaker.update(speaker.unreach(LINK_STATE, link_nlri(number)))


def node_sid(number, sid, behavior):
    """An SRv6 SID NLRI (RFC 9514, 6)."""
    nlri = link_state_nlri(6, number, tlv("HH", 518, packed(sid)))
    return link_state(
        nlri, tlv("HH", 1250, struct.pack("!H2x", behavior)), tlv("HH", 1252, STRUCTURE)
    )


END_OF_RIB = b"".join(map(speaker.end_of_rib, speaker.FAMILIES))


class ReplayedTest(HeadendTest):
    """Each case has a `run` of its own, with an established session and nothing learned."""

    configuration = NODE + PEERING

    def setUp(self):
        super().setUp()
        self.pe.apply(self.configuration)
        self.listener = self.enterContext(speaker.Listener(self.host, REFLECTOR))
        self.addCleanup(self.forget)
        self.start()
        self.connect()
        self.peer.send(END_OF_RIB)

    def start(self):
        self.daemon = Daemon(self.pe)

    def connect(self):
        self.peer = self.enterContext(self.listener.accept())
        self.peer.establish(speaker.open_message(AS_NUMBER, REFLECTOR_ID))

    def forget(self):
        """What a neighbour has said goes with its line."""
        with self.daemon:
            self.pe.apply(NODE)
            kinds = ("route", "policy", "sid", "remote")
            wait_until(lambda: not any(map(self.learned, kinds)), "all to be swept")
