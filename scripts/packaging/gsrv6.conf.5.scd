gsrv6.conf(5)

# NAME

gsrv6.conf - configuration of the compressed SRv6 data plane

# SYNOPSIS

_/etc/gsrv6/gsrv6.conf_

# DESCRIPTION

The file holds commands of *gsrv6ctl*(8), one a line and without the program's
name. *gsrv6ctl apply* makes the node's configuration equal to it, and
*gsrv6ctl -c apply* only checks it.

*#* starts a comment, and a backslash continues a line. A route may come before
its policy. Keywords may be in any order and letter case; names are
case-sensitive. Numbers are decimal, or hexadecimal after 0x. The file is UTF-8
or UTF-16, with any line ending.

Wherever *add* is shown, *replace* works too, and accepts a key that exists.

# DEVICES

*load* [*dev*] _DEV_... [_KEYWORD_...]

*dev* is needed before a device whose name is a keyword.

*mode* *auto*|*native*|*generic*|*tc*|*peer*
	The hook. *auto*, the default, is native XDP on a NIC whose driver is known
	to redirect and transmit XDP frames, and tc on other NICs, VLAN trunks and
	virtual devices. *native* on veth is for links between routers only, and on a
	bond it runs as tc, with a warning. *generic* is
	driver-independent XDP. *peer* is tc that hands packets straight into the
	veth peer's namespace.

*edge*
	The device faces customers. It executes no SID, and drops what is addressed
	to a known SID or block.

*table* _ID_
	Steer by this tenant's routes, then by the kernel's table of that ID.

*shared*
	Attach through libxdp's dispatcher. Where the kernel lets no program in it
	resize packets, as in Linux 6.12, tc does that part.

# SETTINGS

*set source* _ADDR_
	The outer source address; by default a global address of the node.

*set hoplimit* _N_
	The outer hop limit; by default 64.

*set outer-dscp* *copy*|_N_
	The DSCP of an outer header; by default that of the inner packet.

*set icmp-rate* _N_
	ICMP errors a second, for each tenant and for the main table; by default
	1000.

*set domain* _PREFIX_[,_PREFIX_...]
	SIDs take packets only from these sources; by default from any.

*set psid-flag* _MASK_
	The SRH flag that marks a Path Segment; by default 0x01.

*set sbfd-discriminator* _N_
	What this node's S-BFD reflector answers to.

*set as* _N_, *set router-id* _A_, *set system-id* _ID_
	The node's AS number and BGP identifier, which BGP needs, and its IS-IS system
	ID, such as 0000.0000.0001.

*set stale-time* _SECONDS_
	How long what was learned outlives its BGP session; by default 120.

The next five are code points that no registry has assigned.

*set c-flag* *on*|*off*
	Whether G-SRv6's C flag is sent and read; by default it is.

*set c-flag-node* _MASK_, *set c-flag-end* _MASK_
	That flag in the SRv6 capabilities and on an End SID; by default 0x2000 and
	0x10.

*set sid-encoding-type* _N_
	The type of G-SRv6's SID Encoding sub-TLV in an SR Policy; by default 126.

*set vlsid-type* _N_
	The type of the VLSID Size sub-TLV in IS-IS; by default 250.

# SIDS

*sid add* _SID_[,_SID_...] *action* _ACTION_ [_KEYWORD_...]++
*remote add* _SID_[,_SID_...] [*action* _ACTION_] [*node* _NAME_] [_KEYWORD_...]

A *sid* belongs to this node. A *remote* describes another node's SID, so that
it can be compressed. A segment that neither table knows travels whole.

## Actions

A link-local next hop needs *oif*. A table is one of the kernel's, by default
main. Of these parameters, a *remote* takes only *block*.

*End*
	Go on to the next segment.

*End.X* *nh6* _ADDR_ [*oif* _DEV_]
	The same, through that neighbour.

*End.T* *table* _ID_
	The same, by that table.

*End.DX4* *nh4* _ADDR_ [*oif* _DEV_], *End.DX6* *nh6* _ADDR_ [*oif* _DEV_]
	Decapsulate, and send to that neighbour.

*End.DT4*, *End.DT6*, *End.DT46* [*table* _ID_]
	Decapsulate, and forward by that table.

*End.DX2* *oif* _DEV_
	Decapsulate an Ethernet frame, and send it on that device.

*End.B6.Encaps*, *End.B6.Encaps.Red* *policy* _NAME_
	A binding SID: encapsulate into that policy.

*End.LBS* *block* _PREFIX_, *End.XLBS* *block* _PREFIX_ *nh6* _ADDR_ [*oif* _DEV_]
	As End and End.X, and swap the locator block.

*End.Context* *table* _N_
	Look the next VLSID up among the SIDs with *context* _N_.

## Structure

A SID is _ADDR_ or _ADDR_/_LEN_, where _LEN_ is *lblen* + *nflen*. Any two give
the third.

*flavors* _F_[,_F_...]
	Any of *psp*, *usp* and *usd*, and at most one of *replace-csid*,
	*next-csid*, *c-srh*, *vlsid* and *crh*. *coc* is *replace-csid*, and
	*coc16* is that with *nflen* 16.

*lblen* _N_
	Bits of the locator block. For *next-csid* the default is 32.

*nflen* _N_
	Bits of node and function. The default is 32 for *replace-csid*, and 16 for
	*next-csid*.

*index* *last*|*after-csid*
	Where *replace-csid* keeps its index; by default in the last bits.

*nodelen* _N_
	How much of *nflen* is the node.

*context* _N_
	The SID is found only after an End.Context with this table.

*adjacent* _SYSTEM-ID_
	The router that a local End.X or End.XLBS leads to, for advertising.

*count*
	Accepted; every SID is counted anyway.

# POLICIES

*policy add* _NAME_ *segs* _SID_[,_SID_...] [_KEYWORD_...]

The segments are in travel order, uncompressed.

*path* _ID_
	The name of this path; by default main. A policy has up to 16, one a line.

*mode* *encap.red*|*encap*|*inline*|*l2encap*|*l2encap.red*
	How the segments are added; by default *encap.red*.

*encoding* *auto*|*plain*|*verbatim*|*c-srh*|*vlsid*|*crh16*|*crh32*
	How they are packed. *auto*, the default, is the shortest legal RFC 9800
	list. *plain* keeps every SID whole. *verbatim* takes entries that are
	already packed.

*psid* _SID_
	A Path Segment to carry.

*preference* _N_
	The highest that has a path up carries the traffic; by default 100.

*weight* _N_
	The path's share of the flows among those of equal preference; by default 1.

*sbfd* _DISCRIMINATOR_ [*interval* _MS_] [*multiplier* _N_] [*holddown* _MS_]
	Watch the path with S-BFD, which needs an *endpoint*. The path goes down
	after _N_ intervals without an answer, and returns after the hold-down. The
	defaults are 100, 3 and 3000.

The next three belong to the whole policy. Any of its lines may state them, and
no two may disagree.

*color* _N_
	The policy's color (RFC 9256).

*endpoint* _ADDR_
	An address of the far node, which answers probes.

*fallback* *drop*|*service*
	With no path up, drop (the default) or use the route's service SID alone.

# ROUTES

*route add* _PREFIX_ [_KEYWORD_...]++
*route add dev* _DEV_ [_KEYWORD_...]

A route steers IPv4 or IPv6 destinations, or a device's Ethernet frames. It
needs *policy*, *service* or both.

*policy* _NAME_
	The path to take.

*service* _SID_
	A last segment, such as a VPN SID.

*table* _ID_
	The tenant, as in *load*.

*vpn-option* _ID_
	Add the VPN destination option of RFC 9837.

*kernel*
	In place of *policy* and *service*: do not steer this prefix, whatever
	shorter route covers it.

Selectors limit a route to the packets that match them all, and are part of its
key. A prefix has up to 64 routes with selectors.

*from* _PREFIX_
	The source address.

*ipproto* _P_
	The protocol, as a number or a name such as tcp, udp, icmp or ipv6-icmp.

*sport* _N_[-_N_], *dport* _N_[-_N_]
	The TCP, UDP or SCTP ports. A packet that arrives as a fragment has none.

*dscp* _N_
	The DSCP, from 0 to 63.

Of the routes that match, the one with the longest prefix wins. Ties go to the
longest *from*, the narrowest *dport*, the narrowest *sport*, the route with
*ipproto*, the route with *dscp*, and the range that starts lowest, in that
order.

# OTHER TABLES

*crh add* _ID_ _ADDR_ [*nh6* _ADDR_ [*oif* _DEV_]]
	An entry of the CRH-FIB (RFC 9631).

*psid add* _SID_ [*name* _NAME_] [*reverse* _POLICY_]
	A Path Segment whose packets this node counts. Probes that carry it are
	answered on the *reverse* policy.

*vpn-option add* _ID_ *table* _ID_
	The kernel table for packets that carry this VPN option.

# BGP AND IS-IS

*locator add* _PREFIX_ [*algorithm* _N_] [*metric* _N_]
	A locator that this node advertises.

*neighbor add* _ADDR_ *as* _N_ [_KEYWORD_...]

A controller or route reflector that *gsrv6ctl run* peers with.

*passive*
	Listen for it instead of connecting. Otherwise nothing listens.

*port* _N_
	Its TCP port, or with *passive* this node's; by default 179.

*local* _ADDR_
	The address to connect from or listen on.

*holdtime* _SECONDS_
	The silence that ends a session; by default 90.

*limit* _N_
	The most routes that it may send; by default 500,000.

*families* _F_[,_F_...]
	Any of *sr-policy*, *bgp-ls* and *l3vpn*; by default all.

*password* _SECRET_
	For TCP MD5: up to 80 ASCII characters with no space, # or backslash. Only
	*dump* prints it. A comment after it needs a space before its #.

*vpn add table* _ID_ [_KEYWORD_...]

A tenant's part in a BGP L3VPN. A route distinguisher or route target is
_AS_:_N_ or _IPV4_:_N_.

*import* _RT_[,_RT_...]
	Steer by the routes that have one of these route targets.

*prefixes* _PREFIX_[,_PREFIX_...] *rd* _RD_ *export* _RT_[,_RT_...] *service* _SID_[,_SID_]
	Advertise up to 256 prefixes with that service SID. Two SIDs serve IPv4 and
	IPv6.

What *run* learns is shown with its *origin*, is left out of *dump*, survives
*apply*, and yields to what is configured. A learned policy is named
bgp-_COLOR_-_ENDPOINT_, and a route may name it while it is absent.

# LIMITS

131,072 local and as many remote SIDs, 65,536 policies, and 1,048,576 routes. A
path has up to 128 segments in a header of 520 bytes. A file has up to 256 MiB,
and a command 64 KiB.

# EXAMPLE

A headend:

```
load core0
load ce0 edge
set source fc00::1:0:0:0
remote add fc00::2:1:0:0,fc00::3:1:0:0 flavors coc lblen 64
remote add fc00::4:46:0:0 lblen 64 nflen 32
policy add gold segs fc00::2:1:0:0,fc00::3:1:0:0
route add 198.51.100.0/24 policy gold service fc00::4:46:0:0
```

# SEE ALSO

*gsrv6ctl*(8)
