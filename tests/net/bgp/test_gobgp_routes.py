"""VPN routes from GoBGP, and this node's own advertisements as GoBGP understands them."""

from base import NetTest
from demo.networks import CORE_MTU, add_host
from gobgp_base import AS_NUMBER, COLOR, HEADEND, NODE, PEERING, PREFIX, PREFIX4, REFLECTOR_ID
from gobgp_base import ROUTER_ID, SERVICE, SOURCE, TARGET4, ControllerTest
from gobgp_base import candidate, vpn_route, whole
from lab import Daemon, tcp_transfer, wait_until
from lab.gobgp import GoBgp
from lab.gobgp_api import type_of
from lab.gobgp_routes import LINK_STATE, VPN4, VPN6, attribute, to_address
from lossless_base import TARGET

END_DT6, END_DT4 = 18, 19
FAMILIES = ((PREFIX4, TARGET4), (PREFIX, TARGET))
TENANT_TARGETS = ("192.0.2.9:20", "4200000000:20")
WAYPOINT = "fc00:a::1"


class Import(ControllerTest):
    configuration = f"""{NODE}
        sid add fc00:1::200 action End.DT46 table 20
        vpn add table 20 rd 65000:2 import {",".join(TENANT_TARGETS)} export 65000:21 \\
                service fc00:1::200
    """

    @classmethod
    def build(cls):
        super().build()
        cls.tenant = cls.lab.link(cls.lab["customer"], "eth1", cls.pe, "ce1")
        cls.pe.ctl("load ce1 table 20")
        way = "via inet6 fd00::2 dev core0 table 20"
        cls.pe.ip(f"route add 0.0.0.0/0 {way}", f"route add ::/0 {way}")

    def test_a_route_goes_to_its_service_sid_until_it_is_withdrawn(self):
        for prefix, target in FAMILIES:
            with self.subTest(prefix):
                self.announce(vpn_route(prefix))
                self.assert_steered(SERVICE, target=target)
                self.announce(vpn_route(prefix, "fc00:7::200"))
                self.assert_steered("fc00:7::200", target=target)
                self.gobgp.withdraw(vpn_route(prefix))
                self.assert_not_steered(target)

    def test_route_targets_choose_the_tenant(self):
        for (prefix, target), route_target in zip(FAMILIES, TENANT_TARGETS):
            with self.subTest(route_target):
                self.announce(
                    vpn_route(prefix, "fc00:7::bad", ["65000:99"], rd="65000:9"),
                    vpn_route(prefix, "fc00:7::200", ["65000:98", route_target], rd="65000:8"),
                )
                self.assert_steered("fc00:7::200", target=target, link=self.tenant)
                self.assert_not_steered(target)
                self.announce(vpn_route(prefix))
                self.assert_steered(SERVICE, target=target)
                self.assert_steered("fc00:7::200", target=target, link=self.tenant)

    def test_a_transposed_function_is_put_back(self):
        for prefix, target in FAMILIES:
            for sid, structure in (
                ("fc00:0:0:0:7:abcd::", (64, 16, 16, 0)),
                ("fc00:0:7:1234:5000::", (32, 16, 20, 0)),
            ):
                with self.subTest(prefix=prefix, sid=sid):
                    self.announce(vpn_route(prefix, sid, structure=structure, transposed=True))
                    self.assert_steered(sid, target=target)

    def test_colour_and_next_hop_pick_the_policy(self):
        self.announce(candidate(whole(WAYPOINT)), candidate(whole("fc00:b::1"), color=7))
        for prefix, target in FAMILIES:
            for words, entries in (
                ({"color": COLOR}, [WAYPOINT]),
                ({"color": 8}, []),
                ({"color": 7}, ["fc00:b::1"]),
                ({"color": 7, "next_hop": "fc00:8::"}, []),
            ):
                with self.subTest(prefix, **words):
                    self.announce(vpn_route(prefix, **words))
                    self.assert_steered(*entries, SERVICE, target=target)


def only(items):
    (item,) = items
    return item


def read_vpn_route(path):
    nlri = path["nlri"]
    service = only(attribute(path, "PrefixSID")["tlvs"])
    information = only(service["sub_tlvs"]["1"]["tlv"])
    structure = only(information["sub_sub_tlvs"]["1"]["tlv"])
    targets = attribute(path, "ExtendedCommunitiesAttribute")["communities"]
    return {
        "prefix": f"{nlri['prefix']}/{nlri['prefix_len']}",
        "rd": (nlri["rd"]["admin"], nlri["rd"]["assigned"]),
        "labels": nlri["labels"],
        "next_hops": attribute(path, "MpReachNLRIAttribute")["next_hops"],
        "targets": [(each["sub_type"], each["asn"], each["local_admin"]) for each in targets],
        "sid": to_address(information["sid"]),
        "behavior": information["endpoint_behavior"],
        "structure": [
            structure[f"{part}_length"]
            for part in ("locator_block", "locator_node", "function", "transposition")
        ],
    }


class Advertisements(ControllerTest):
    configuration = f"""
        load ce0 core0
        set source {SOURCE}
        set router-id {ROUTER_ID}
        set system-id 0000.0000.0001
        locator add fc00:0:1::/48 metric 7
        sid add fc00:0:1:e:: action End.X nh6 fd00::2 flavors coc lblen 32 nodelen 16 \\
                adjacent 0000.0000.0002
        sid add fc00:0:1:4::/64 action End.DT4 lblen 32 nodelen 16
        sid add fc00:0:1:6::/64 action End.DT6 lblen 32 nodelen 16
        vpn add table 254 rd 65000:1 import 65000:10 export 65000:11,4200000000:12 \\
                service fc00:0:1:4::,fc00:0:1:6:: prefixes 192.0.2.0/24,2001:db8:c::/48
    """

    def test_vpn_routes(self):
        common = {
            "rd": (65000, 1),
            # Implicit NULL, as RFC 9252 asks where nothing is transposed.
            "labels": [3],
            "next_hops": [SOURCE],
            "targets": [(2, 65000, 11), (2, 4200000000, 12)],
            "structure": [32, 16, 16, 0],
        }
        for family, prefix, sid, behavior in (
            (VPN4, "192.0.2.0/24", "fc00:0:1:4::", END_DT4),
            (VPN6, "2001:db8:c::/48", "fc00:0:1:6::", END_DT6),
        ):
            path = only(self.gobgp.wait_for_paths(HEADEND, family, 1))
            expected = common | {"prefix": prefix, "sid": sid, "behavior": behavior}
            self.assertEqual(read_vpn_route(path), expected)

    def test_a_removed_prefix_is_withdrawn(self):
        self.gobgp.wait_for_paths(HEADEND, VPN4, 1)
        self.addCleanup(self.pe.apply, self.configuration + PEERING)
        self.pe.apply(self.configuration.replace("192.0.2.0/24,", "") + PEERING)
        self.gobgp.wait_for_paths(HEADEND, VPN4, 0)
        self.gobgp.wait_for_paths(HEADEND, VPN6, 1)

    def test_link_state(self):
        paths = self.gobgp.wait_for_paths(HEADEND, LINK_STATE, 3)
        found = {type_of(path["nlri"]["nlri"]): path["nlri"]["nlri"] for path in paths}
        self.assertCountEqual(found, ["LsNodeNLRI", "LsLinkNLRI", "LsPrefixV6NLRI"])
        for nlri in found.values():
            node = nlri["local_node"]
            self.assertEqual((node["asn"], node["igp_router_id"]), (AS_NUMBER, "0000.0000.0001"))
        self.assertEqual(found["LsLinkNLRI"]["remote_node"]["igp_router_id"], "0000.0000.0002")
        reachable = found["LsPrefixV6NLRI"]["prefix_descriptor"]["ip_reachability"]
        self.assertEqual(reachable, ["fc00:0:1::/48"])


class TwoEdges(NetTest):
    """h1 - pe1 - pe2 - h2, where each PE also has a link to the reflector."""

    def test_each_learns_the_others_prefixes_through_the_reflector(self):
        lab = self.lab
        edges = {number: lab.router(f"pe{number}") for number in (1, 2)}
        _, core = lab.link(edges[1], "core0", edges[2], "core0", mtu=CORE_MTU)
        gobgp = self.enterContext(GoBgp(lab.host("reflector"), AS_NUMBER, REFLECTOR_ID))
        hosts = [self.add_edge(edge, number, gobgp) for number, edge in edges.items()]
        for edge in edges.values():
            wait_until(lambda: len(edge.ctl_json("route show")) == 2, f"the routes of {edge}")

        wire = self.capture(core)
        for address in ("10.2.0.1", "2001:db8:2::1"):
            tcp_transfer(*hosts, address, size=100_000)
        tunnelled = wire.packets(lambda packet: packet.inner)
        seen = {(packet.source, packet.destination, packet.routing_header) for packet in tunnelled}
        self.assertEqual(seen, {("fc00:1::", "fc00:2::100", b"")})

        edges[2].ctl("vpn del table 254")
        wait_until(lambda: not edges[1].ctl_json("route show"), "the routes to be withdrawn")

    def add_edge(self, edge, n, gobgp):
        other = 3 - n
        host = add_host(self.lab, f"h{n}", edge, f"10.{n}.0.", f"2001:db8:{n}::")
        self.lab.link(edge, "bgp0", gobgp.node, f"eth{n}", [f"fd00:{n}::/64"])
        edge.ip(f"route add fc00:{other}::/32 via fe80::{other} dev core0")
        gobgp.add_neighbor(f"fd00:{n}::1")
        edge.apply(f"""
            load ce0 core0
            set source fc00:{n}::
            set as {AS_NUMBER}
            set router-id 10.0.0.{n}
            sid add fc00:{n}::100 action End.DT46
            neighbor add fd00:{n}::2 as {AS_NUMBER} families l3vpn
            vpn add table 254 rd 65000:{n} import 65000:10 export 65000:10 service fc00:{n}::100 \\
                    prefixes 10.{n}.0.0/24,2001:db8:{n}::/64
        """)
        self.enterContext(Daemon(edge))
        return host
