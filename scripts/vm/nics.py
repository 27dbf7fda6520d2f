"""The emulated NICs of the guests that test drivers, and the two cables that join them.

Each cable is a bridge in a namespace of its own on the host. On it are one NIC of every driver
under test, and one for the peer. All of them are in the same guest.
"""

from lab import Lab, Node

# QEMU's device for each driver.
MODELS = {"virtio_net": "virtio-net-pci", "e1000": "e1000", "vmxnet3": "vmxnet3"}
DRIVERS = {"6.1": ("virtio_net", "e1000"), "6.12": ("virtio_net", "vmxnet3")}
PEER = "peer"
# The peer takes only finished frames, as from a wire, and so verifies every checksum.
PEER_MODEL = "virtio-net-pci,guest_csum=off,guest_tso4=off,guest_tso6=off,guest_ecn=off,guest_ufo=off"
CABLES = ("west", "east")
CABLE_MTU = 9000


def mac_of(nic: str, cable: str) -> str:
    """`nic` is a driver, or PEER."""
    return f"02:01:00:00:{[PEER, *MODELS].index(nic):02x}:{CABLES.index(cable):02x}"


def plug_in(lab: Lab, series: str) -> tuple[Node, list[str]]:
    """Returns the namespace in which QEMU must run, and its options."""
    node = lab.host(f"cables-{series}")
    node.sysctl({"net.ipv6.conf.default.disable_ipv6": 1})
    options = []
    for cable in CABLES:
        node.ip(f"link add {cable} up type bridge mcast_snooping 0")
        for nic in (PEER, *DRIVERS[series]):
            tap = f"{cable}-{nic}"
            node.ip(
                f"tuntap add {tap} mode tap",
                f"link set {tap} mtu {CABLE_MTU} master {cable} up",
            )
            model = MODELS.get(nic, PEER_MODEL)
            options += ["-netdev", f"tap,id={tap},ifname={tap},script=no,downscript=no,vhost=off"]
            options += ["-device", f"{model},netdev={tap},mac={mac_of(nic, cable)},romfile="]
    return node, options
