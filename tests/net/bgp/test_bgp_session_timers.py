"""The timers of a BGP session: hold, send hold, keepalive and back-off."""

import socket
import threading

from lab import speaker, wait_until
from lab.speaker import KEEPALIVE, VPN4
from sessions import FAR4, NEIGHBOR, OTHERS, PATIENCE, SessionTest, vpn_update


class Timers(SessionTest):
    def test_a_flood_waits_in_the_socket_while_nothing_can_be_installed(self):
        peer = self.session(f"{NEIGHBOR} holdtime 3")
        flood = vpn_update(*(f"10.0.{n}.0/24" for n in range(250))) * 600
        sender = threading.Thread(target=peer.send, args=(flood, vpn_update("10.1.0.0/16")))
        with self.locked():
            sender.start()
            # They are at least 0.75 s apart, so this outlasts the hold time.
            peer.expect(KEEPALIVE, len(peer.bodies(KEEPALIVE)) + 6)
            unread = self.node.run("ss", "-Htn", "dst", FAR4).stdout.split()[1]
            self.assertGreater(int(unread), 0)
        self.await_shown({"routes": 251, "state": "established", "last-error": None})
        sender.join()

    def test_hold_timers_and_back_off(self):
        """In one case, so that the waits overlap."""
        silent_at, deaf_at, absent = OTHERS
        prefixes = ",".join(f"10.0.{n}.0/24" for n in range(256))
        self.node.sysctl({"net.ipv4.tcp_wmem": "4096 4096 4096"})
        silent_listener, deaf_listener = self.listen(silent_at), self.listen(deaf_at)
        deaf_listener.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        self.configure(
            *(f"neighbor add {address} as 65000 holdtime 3" for address in (FAR4, *OTHERS)),
            f"vpn add table 7 rd 1:1 export 1:1 service fc00:1::4 prefixes {prefixes}",
        )
        silent, deaf = (self.establish(self.accept(at)) for at in (silent_listener, deaf_listener))
        silent.keeps_alive.clear()
        deaf.table(VPN4)
        deaf.reads.clear()
        deaf.send(speaker.route_refresh(VPN4))
        self.daemon.wait_for_log(f"{FAR4}: cannot connect: Connection refused")
        lively = self.establish(self.accept(self.listen()))

        self.assertEqual(silent.farewell(), (4, 0))
        self.daemon.wait_for_log(f"{deaf_at}: .*send hold timer expired", timeout=PATIENCE)
        wait_until(lambda: self.shown()["uptime"] >= 4, "a lasting session", PATIENCE)
        self.assertGreater(len(lively.bodies(KEEPALIVE)), 2)
        lively.close()
        self.daemon.wait_for_log(f"{FAR4}: connection .*; next attempt within 1 s")
        self.daemon.wait_for_log(f"{absent}: cannot connect", 3)
        waits = self.logged(rf"{absent}: cannot connect.*; next attempt within (\d+) s")
        self.assertEqual(waits[:3], ["1", "2", "4"])
