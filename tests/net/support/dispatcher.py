"""Asks the kernel, without gsrv6ctl, whether `load ... shared` can work."""

from pathlib import Path

from lab import GSRV6CTL, Lab

PROGRAMS = Path(GSRV6CTL).parent / "tests/net/support"
NO_DISPATCHER = "this kernel refuses xdp-loader a dispatcher"


def dispatcher_works(resizing: bool = False) -> bool:
    """With a program that resizes packets, or with one that only passes them."""
    name = "resizing" if resizing else "passing"
    program = str((PROGRAMS / f"{name}.bpf.o").resolve(strict=True))
    with Lab() as lab:
        node = lab.host("probe")
        lab.link(node, "eth0", lab.host("peer"), "eth0")
        # Where only the dispatcher fails, libxdp attaches the program alone and reports success.
        node.run("xdp-loader", "load", "eth0", program, check=False)
        (link,) = node.ip_json("link show dev eth0")
        if "xdp" not in link:
            return False
        node.run("xdp-loader", "unload", "--all", "eth0")
        return link["xdp"]["prog"]["name"] == "xdp_dispatcher"
