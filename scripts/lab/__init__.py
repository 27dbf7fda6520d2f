"""Networks of namespaces for the demo, the net tests and the benchmark.

    with Lab() as lab:
        host, router = lab.host("h1"), lab.router("r1")
        eth0, ce0 = lab.link(host, "eth0", router, "ce0", subnets=["192.0.2.0/24"])
        router.ctl("load ce0")
        with Capture(ce0) as capture:
            assert ping(host, "192.0.2.2") == 1
            packets = capture.packets()
"""

from .capture import Capture, inject
from .daemon import Daemon
from .faults import silently_broken
from .network import Lab
from .node import GSRV6CTL, LabError, Node, Port, in_parallel, wait_until
from .packet import Packet, parse_frame
from .traffic import ping, tcp_transfer, udp_flows, udp_transfer

__all__ = [
    "GSRV6CTL",
    "Capture",
    "Daemon",
    "Lab",
    "LabError",
    "Node",
    "Packet",
    "Port",
    "in_parallel",
    "inject",
    "parse_frame",
    "ping",
    "silently_broken",
    "tcp_transfer",
    "udp_flows",
    "udp_transfer",
    "wait_until",
]
