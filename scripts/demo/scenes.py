"""Sends traffic through a network and prints what happened to it."""

import textwrap
from contextlib import ExitStack

from lab import Capture, LabError, Node, Packet, ping, tcp_transfer

from .controlled import ControlledNetwork
from .flow import Flow, Stretch
from .many_flows import FLOWS, carry_many_flows
from .networks import POLICY, Network, Site
from .protected import PATHS, ProtectedNetwork

PINGS = 3
TCP_MIB = 4
ROW = "  {:<12}{:<26}{:>13}{:>11}{:>12}"
SHARE_ROW = "  {:<12}{:>10}{:>12}{:>12}"
FAILOVER_TITLE = """Failover to a standby path, with S-BFD

            p1 - p2              primary
           /       \\
  h1 - pe1           pe2 - h2
           \\       /
            p3 - p4              standby

  h1 sends numbered packets. The link p1 - p2 goes silent, with its carrier up, and is then mended.
"""
FLOW_ROW = "  {:<16}{:<22}{}"
BGP_STORY = """\
  The PEs have no remote SID, policy or route. Each advertises its prefixes and its service SID.
  GoBGP, which is attached to p3, gives those routes a colour and sends each PE a policy for it.
"""
CHANGE_STORY = "  h1 sends numbered packets, and GoBGP gives pe1 a path of only three SIDs.\n"
PROBES = "count 10 interval 10"


def show_network(network: Network) -> None:
    show_title(network)
    show_directions(network)
    show_many_flows(network)


def show_title(network: Network) -> None:
    nodes = [network.west.host, *network.routers, network.east.host]
    print(f"{network.design.title}\n")
    print("  " + " - ".join(node.name for node in nodes) + "\n")


def show_directions(network: Network) -> None:
    for origin, target in network.directions():
        show_links(network, origin, target)
        show_traffic(origin, target)
        print()


def capture_ping(network: Network, origin: Site, target: Site) -> list[Packet]:
    """Follows one echo request along the core links."""
    with ExitStack() as stack:
        captures = [stack.enter_context(Capture(port)) for port in network.arrivals(origin)]
        ping(origin.host, target.addresses[0])
        packets = [capture.wait(lambda packet: packet.inner)[0] for capture in captures]
    return packets


def show_links(network: Network, origin: Site, target: Site) -> None:
    (path,) = origin.router.ctl_json("policy show")
    encoding = origin.router.ctl_json(f"encode policy {path['name']} service {target.service_sid}")
    print(ROW.format("Link", "Destination address", "Segments Left", "SRH bytes", "Plain SRv6"))
    sender = origin.router
    for port, packet in zip(network.arrivals(origin), capture_ping(network, origin, target)):
        link = f"{sender.name} > {port.node.name}"
        sizes = len(packet.routing_header), encoding["plain_bytes"]
        print(ROW.format(link, packet.destination, str(packet.segments_left), *sizes))
        sender = port.node


def show_traffic(origin: Site, target: Site) -> None:
    for address in target.addresses:
        answered = ping(origin.host, address, PINGS)
        if answered < PINGS:
            raise LabError(f"{address} answered {answered} of {PINGS} pings from {origin.host}")
        tcp_transfer(origin.host, target.host, address, TCP_MIB << 20)
        print(
            f"  {origin.host.name} > {address}: {answered} of {PINGS} pings answered, "
            f"{TCP_MIB} MiB of TCP arrived intact"
        )


def show_many_flows(network: Network) -> None:
    tallies = carry_many_flows(network)
    print(f"  Each host sent {FLOWS} UDP flows over IPv4 and {FLOWS} over IPv6. All arrived.\n")
    print(SHARE_ROW.format("Router", "Forwarded", "Fast path", "Share"))
    for router, tally in tallies.items():
        share = f"{tally.fast / tally.forwarded:.1%}"
        print(SHARE_ROW.format(router.name, tally.forwarded, tally.fast, share))
    print()


def show_command(router: Node, command: str) -> None:
    print(f"  {router.name}# gsrv6ctl {command}")
    print(textwrap.indent(router.ctl(command).stdout, "  "))


def show_flow(flow: Flow, heading: str) -> None:
    print(FLOW_ROW.format("Packets", heading, "Fate"))
    for stretch in flow.stretches():
        numbers = f"{stretch.numbers[0]} to {stretch.numbers[-1]}"
        print(FLOW_ROW.format(numbers, stretch.path or "none", describe(flow, stretch)))
    print()


def show_bgp(network: ControlledNetwork) -> None:
    show_title(network)
    print(BGP_STORY)
    with network.running() as controller:
        for kind in ("neighbor", "policy", "route"):
            show_command(network.west.router, f"{kind} show")
        show_directions(network)
        print(CHANGE_STORY)
        flow = network.change_path(controller)
        show_flow(flow, "Sent by pe1 to")
        if not all(stretch.arrived for stretch in flow.stretches()):
            raise LabError("packets were lost while the policy changed")


def show_failover(network: ProtectedNetwork) -> None:
    print(FAILOVER_TITLE)
    with network.running():
        show_flow(network.fail_over(), "Path")
        for path in PATHS:
            show_command(network.headend, f"probe {POLICY} path {path} {PROBES}")


def describe(flow: Flow, stretch: Stretch) -> str:
    if stretch.arrived:
        return f"{len(stretch.numbers)} arrived"
    return f"{len(stretch.numbers)} lost, in {flow.gap_ms(stretch):.0f} ms"
