gsrv6ctl(8)

# NAME

gsrv6ctl - load and configure the compressed SRv6 data plane

# SYNOPSIS

*gsrv6ctl* [*-j*] [*-p*] [*-s*] [*-c*] [*-n* _NETNS_] _COMMAND_

# DESCRIPTION

*gsrv6ctl* makes a machine or container a headend, transit or egress node for
SRv6 (RFC 8986) with compressed segment lists (RFC 9800). It attaches eBPF
programs to XDP and tc, which forward with no process running. Each network
namespace has one data plane, made by its first *load*.

Next hops come from the kernel's routing tables, so forwarding must be on.

Commands and keywords may be in any letter case, and keywords in any order. A
change prints nothing when it works. A failed command changes nothing.

# OPTIONS

Options come before the command.

*-j*, *--json*
	Print JSON, whose keys equal the keywords.

*-p*, *--pretty*
	Print indented JSON.

*-s*, *--stats*, *--statistics*
	Add counters to text. JSON always has them.

*-c*, *--check*
	Check the command and change nothing. Needs no privileges and no data plane.

*-n*, *--netns* _NETNS_
	Act in that network namespace: an *ip netns* name, a PID or a path.

*--debug*
	Show libbpf's log on standard error.

*-h*, *--help*
	Show the help.

*-V*, *--version*
	Show the version.

# ATTACHING

*load* _DEV_... [_KEYWORD_...]
	Attach the data plane to devices; see *gsrv6.conf*(5). It can be repeated,
	and never displaces another program. It replaces a device's options whole,
	and warns where that removes *edge* or *table*.

*reload*
	Attach every recorded device again with its stored options, restore whatever
	*load* put in the kernel, and make room for new CPUs. A device that does not
	exist is skipped. On a healthy node nothing changes. *run* does the same by
	itself.

*unload* [_DEV_...]
	Detach devices and keep the configuration. With no device, remove
	everything and restore every setting that *load* changed.

*status*
	List the loaded devices, and warn of what would stop traffic.

*upgrade*
	Swap in this binary's programs without losing a packet. The configuration
	and the counters stay.

# CONFIGURING

The objects are *sid*, *remote*, *policy*, *route*, *crh*, *psid*,
*vpn-option*, *locator*, *neighbor* and *vpn*. *gsrv6.conf*(5) has their
keywords, and those of *set*.

_OBJECT_ *add* _KEY_ [_KEYWORD_...]
	Add an object. Fails if the key exists.

_OBJECT_ *replace* _KEY_ [_KEYWORD_...]
	Add an object, or replace it whole.

_OBJECT_ *del* _KEY_
	Delete an object. Fails for a policy in use.

_OBJECT_ *show* [_KEY_]
	List all objects of the kind, or one.

_OBJECT_ *flush*
	Delete all objects of the kind.

*set* _KEYWORD_...
	Change the node's settings.

*apply* _FILE_|*-* [*lenient*]
	Check the whole file, then switch to it in one step: a packet sees the old
	configuration or the new one. What the file leaves out is removed, but
	devices are never detached. Objects that stay keep their counters.
	*lenient* accepts devices that do not exist yet, and a node with no source
	address, and leaves those to *reload*.

*batch* _FILE_|*-*
	Run the file's *add*, *replace*, *del*, *flush* and *set* lines on the present
	configuration. If any line fails, nothing changes. Unlike *apply*, it leaves
	alone whatever the file does not name.

*dump*
	Print a file from which *apply* restores the configuration. It holds any
	*password*, and nothing that is learned.

# LOOKING

With *-f*, SIDs and policies come from that file instead of the node, and no
privileges are needed.

*encode* [*-f* _FILE_] *segs* _SID_,... [*mode* _M_] [*encoding* _E_] [*psid* _SID_]++
*encode* [*-f* _FILE_] *policy* _NAME_ [*path* _ID_] [*service* _SID_]
	Show a path's routing header, and what each SID receives.

*compare* [*-f* _FILE_] *segs* _SID_,... [*mode* _M_] [*psid* _SID_] [*payload* _BYTES_]
	Show a path's header size and efficiency in each encoding. The default
	payload is 256 bytes.

*decode* [*-f* _FILE_] _CAPTURE_|*-*
	Read pcap or pcapng, expand each packet's segments into its path, and mark
	the active SID.

*import* [*-f* _FILE_] _CAPTURE_|*-*
	Print what the IS-IS LSPs and BGP updates of a capture say, as lines for
	*apply*. A file gives the final state, and a pipe each change as it comes.
	_FILE_ gives the code points and the *vpn* tables. Needs no privileges.

*export* [*-f* _FILE_] *isis*|*bgp-ls*|*sr-policy* *write* _FILE.pcap_
	Write this node's locators and SIDs, or its policies that have a *color*
	and an *endpoint*, as a capture. What is left out is named on standard
	error.

*trace* [*sid* _SID_] [*psid* _SID_] [*drops*] [*count* _N_] [*write* _FILE_]
	Print live packets with the SID that matched and the verdict, also those
	that XDP hides from *tcpdump*(8). The keywords select packets, stop after
	_N_ of them, and save them as pcapng.

*probe* _POLICY_ [*path* _ID_] [*count* _N_] [*interval* _MS_]
	Send STAMP packets along each path to the policy's *endpoint*, where *run*
	answers them, and report loss, round-trip delay and jitter. The default is
	10 packets, 100 ms apart. An interrupt ends it early, with the report.

*stats*
	Show drops by reason, and other events. Only with *-s* or *-j* are counters
	at zero shown.

*metrics*
	Print the counters in Prometheus's text format.

*run* [*metrics* _ADDR_:_PORT_]
	Watch each path that has *sbfd*, answer other nodes' probes, and speak BGP
	with each *neighbor*, until SIGTERM or SIGINT. It follows the configuration
	and logs to standard error.
	With *metrics* it serves /metrics on that address, such as [::1]:9800 or
	127.0.0.1:9800. A network namespace has at most one. Stopping it changes no
	path's state, and what it has learned stays.
	It also needs CAP_NET_RAW and CAP_NET_BIND_SERVICE. The systemd
	unit *gsrv6-run.service* runs it.

*help* [_COMMAND_]
	List the commands, or show the words of one.

# EXIT STATUS

*0*
	Done.

*1*
	Bad input.

*2*
	The system refused: no privileges, no data plane, or a missing kernel
	feature.

# PRIVILEGES

Changing the data plane takes CAP_SYS_ADMIN and CAP_NET_ADMIN. Reading it takes
CAP_SYS_ADMIN. Both must be held in the initial user namespace.

# FILES

_/etc/gsrv6/gsrv6.conf_
	What the systemd unit *gsrv6.service* applies. *systemctl reload gsrv6*
	applies it again without loss. Stopping or restarting the unit unloads the
	data plane. At boot, *gsrv6-early.service* applies it before the network comes
	up. Keep its mode 600 if it holds a password.

_/var/lib/gsrv6/accepted.conf_
	The last file that the unit accepted. It stands in for one that is refused at
	boot.

_/sys/fs/bpf/gsrv6/_
	The pinned maps, in a folder per network namespace.

# EXAMPLES

A transit node:

```
gsrv6ctl load eth0 eth1
gsrv6ctl sid add fc00::2:1:0:0 action End flavors coc lblen 64
gsrv6ctl -s sid show
```

# SEE ALSO

*gsrv6.conf*(5), *ip-route*(8), *ip-netns*(8), *bpftool*(8)
