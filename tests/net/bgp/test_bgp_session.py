"""BGP's state machine over real connections: opening, errors, updates and changes."""

import struct

from lab import speaker
from lab.speaker import (
    FAMILIES,
    KEEPALIVE,
    OPEN,
    TRANSITIVE,
    UPDATE,
    VPN6,
    attribute,
    message,
    open_message,
)
from sessions import FAR4, FAR6, FAR_ID, NEIGHBOR, OTHERS, OWN_ID, SessionTest, vpn_update

GOOD_OPEN = open_message(65000, FAR_ID)
HANDSHAKE = GOOD_OPEN + message(KEEPALIVE)
# What is sent on a new connection, and the whole body of the NOTIFICATION that answers it.
REFUSALS = {
    "wrong AS": (open_message(65001, FAR_ID), "0202"),
    "own router ID": (open_message(65000, OWN_ID), "0203"),
    "hold time of 2": (open_message(65000, FAR_ID, hold_time=2), "0206"),
    "version 3": (GOOD_OPEN[:19] + b"\3" + GOOD_OPEN[20:], "0201 0004"),
    "KEEPALIVE first": (message(KEEPALIVE), "0501 04"),
    "UPDATE too early": (GOOD_OPEN + speaker.update(), "0502 02"),
    "second OPEN": (HANDSHAKE + GOOD_OPEN, "0503 01"),
    "no marker": (HANDSHAKE + b"\0" + message(KEEPALIVE)[1:], "0101"),
    "long KEEPALIVE": (HANDSHAKE + message(KEEPALIVE, b"\0"), "0102 0014"),
    "unknown type": (HANDSHAKE + message(9), "0103 09"),
    "attributes past the end": (HANDSHAKE + message(UPDATE, b"\0\0\0\x09"), "0301"),
}


class Opening(SessionTest):
    def test_the_open_has_every_capability(self):
        peer = self.session("set stale-time 77", f"{NEIGHBOR} holdtime 30")
        opened = speaker.Open.parse(peer.expect(OPEN))
        self.assertEqual((opened.as_number, opened.hold_time), (65000, 30))
        self.assertEqual(opened.router_id, OWN_ID)
        kept = b"".join(struct.pack("!HBB", *family, 0x80) for family in FAMILIES)
        self.assertCountEqual(
            opened.capabilities,
            [
                *((1, struct.pack("!HxB", *family)) for family in FAMILIES),
                (2, b""),
                (5, bytes.fromhex("0001 0080 0002")),
                (6, b""),
                (64, struct.pack("!H", 0x8000 | 77) + kept),
                (65, struct.pack("!I", 65000)),
            ],
        )
        self.assertEqual(self.listening(), set())

    def test_four_byte_numbers_and_common_families_over_ipv6(self):
        listener = self.listen(FAR6, port=1790)
        self.configure(
            f"neighbor add {FAR6} as 4200000002 port 1790 families l3vpn",
            identity=f"set as 4200000001\nset router-id {OWN_ID}\n",
        )
        peer = self.accept(listener)
        opened = peer.establish(open_message(4200000002, FAR_ID, families=[VPN6, (1, 1), (1, 73)]))
        self.assertEqual(opened.as_number, speaker.AS_TRANS)
        self.assertIn((65, struct.pack("!I", 4200000001)), opened.capabilities)
        offered = [value.hex() for code, value in opened.capabilities if code == 1]
        self.assertEqual(offered, ["00010080", "00020080"])
        self.await_shown({"state": "established", "negotiated": ["ipv6-l3vpn"]}, FAR6)
        self.assertEqual(peer.table(VPN6), {})
        self.assertEqual(len(peer.bodies(UPDATE)), 1)

    def test_each_error_gets_its_notification(self):
        self.configure(f"{NEIGHBOR} passive")
        for name, (sent, expected) in REFUSALS.items():
            with self.subTest(name):
                peer = self.connect()
                peer.send(sent)
                peer.farewell()
                self.assertEqual(peer.bodies(speaker.NOTIFICATION), [bytes.fromhex(expected)])
        self.daemon.wait_for_log("its AS is 65001, not 65000; sent OPEN message error: bad peer AS")
        self.await_shown({"state": "active", "malformed": 1})

    def test_a_notification_is_shown_and_not_answered(self):
        peer = self.session(NEIGHBOR)
        self.listener.close()
        peer.send(speaker.notification(6, 4))
        self.assertEqual(peer.farewell(), ())
        self.daemon.wait_for_log(f"^neighbor {FAR4}: received cease: administrative reset")


class Updates(SessionTest):
    def test_a_malformed_attribute_withdraws_and_the_session_stays(self):
        peer = self.session(NEIGHBOR)
        peer.send(vpn_update("10.1.0.0/16"), vpn_update("10.2.0.0/16"))
        self.await_shown({"routes": 2, "malformed": 0})
        peer.send(vpn_update("10.1.0.0/16", origin=attribute(TRANSITIVE, 1, b"\7")) * 200)
        self.await_shown({"routes": 1, "malformed": 200, "state": "established"})
        self.daemon.wait_for_log(f"^neighbor {FAR4}: malformed update: .*ORIGIN")
        self.assertLess(len(self.logged("malformed update")), 50)

    def test_messages_may_be_split_or_extended(self):
        peer = self.session(NEIGHBOR)
        for byte in vpn_update("10.1.0.0/16"):
            peer.send(bytes([byte]))
        peer.send(vpn_update("10.2.0.0/16", more=attribute(0xC0, 250, bytes(60000))))
        self.await_shown({"routes": 2, "malformed": 0, "state": "established"})

    def test_the_limit_ends_the_session_until_it_is_raised(self):
        peer = self.session(f"{NEIGHBOR} limit 3")
        peer.send(*(vpn_update(f"10.{n}.0.0/16") for n in range(3)))
        self.await_shown({"routes": 3, "state": "established"})
        peer.send(vpn_update("10.3.0.0/16"))
        self.assertEqual(peer.farewell(), (6, 1))
        self.await_shown({"routes": 0, "state": "idle"})
        self.daemon.wait_for_log("limit of 3 routes.*idle for up to 300 s")
        self.configure(f"{NEIGHBOR} limit 4")
        self.establish(self.accept(self.listener)).send(vpn_update("10.3.0.0/16"))
        self.await_shown({"routes": 1, "state": "established"})


class Changes(SessionTest):
    def test_only_a_change_of_its_own_restarts_a_session(self):
        peer = self.session(NEIGHBOR)
        peer.send(vpn_update("10.1.0.0/16"))
        self.configure(NEIGHBOR, "set stale-time 99", f"neighbor add {OTHERS[0]} as 1")
        self.await_shown({"routes": 1, "stale": 0, "state": "established"})
        self.assertFalse(peer.ended.is_set())
        for command in (
            f"neighbor replace {FAR4} as 65000 holdtime 60",
            "set router-id 10.0.0.9",
            "set sid-encoding-type 100",
        ):
            with self.subTest(command):
                self.node.ctl(command)
                self.assertEqual(peer.farewell(), (6, 6))
                peer = self.establish(self.accept(self.listener))
                self.await_shown({"routes": 1, "stale": 1, "state": "established"})
        self.configure()
        self.assertEqual(peer.farewell(), (6, 3))

    def test_stopping_is_silent_only_with_graceful_restart(self):
        plain_listener = self.listen(OTHERS[0])
        graceful = self.session(NEIGHBOR, f"neighbor add {OTHERS[0]} as 65000")
        plain = self.establish(self.accept(plain_listener), capabilities=[])
        self.await_shown({"state": "established"}, OTHERS[0])
        self.assertEqual(self.daemon.stop(), 0)
        self.assertEqual((graceful.farewell(), plain.farewell()), ((), (6, 2)))

    def test_unload_ends_the_session(self):
        peer = self.session(NEIGHBOR)
        self.addCleanup(self.node.ctl, "load core0")
        self.node.ctl("unload")
        self.assertEqual(peer.farewell(), (6, 3))
