/* Steering a packet into the path pkt.encap (RFC 8986, 5). */
#pragma once

#include "srv6/forward.h"
#include "srv6/psid.h"

INLINE __u64 pair_hash(const struct cpu_state *cpu, const struct ip_packet *ip)
{
	__u64 hash = hash_mix(hash_mix(cpu->view.seed, ip->sa.hi), ip->sa.lo);

	return hash_mix(hash_mix(hash, ip->da.hi), ip->da.lo);
}

/* Never zero, the same for a whole flow, and not to be guessed from outside (RFC 6438). */
INLINE __u32 flow_label(const struct cpu_state *cpu, const struct ip_packet *ip, __u32 table)
{
	/* A host changes its own label when it retransmits, so ports come first. */
	__u64 rest = (__u64)(ip->ports ?: ip->label) << 32 | (table * 256 + ip->protocol);

	return hash_mix(pair_hash(cpu, ip), rest) * HASH_B >> 44 ?: 1;
}

INLINE __u64 path_mtu_page(const struct cpu_state *cpu, const struct ip_packet *ip, __u32 table)
{
	return (__u64)table * PATH_MTU_PAGES + pair_hash(cpu, ip) % PATH_MTU_PAGES;
}

/* The place of the packet's pair of addresses among a tenant's path MTUs, or NULL. */
INLINE struct path_mtu *path_mtu_slot(const struct cpu_state *cpu, const struct ip_packet *ip,
				      __u32 table)
{
	__u64 page = path_mtu_page(cpu, ip, table);
	struct path_mtus *known = bpf_map_lookup_elem(&gsrv6_path_mtus, &page);
	__u64 index = (pair_hash(cpu, ip) >> 32) * PATH_MTU_SLOTS >> 32;

	opaque(index);
	return known && index < PATH_MTU_SLOTS ? checked(&known->slots[index]) : NULL;
}

SUBPROG(learned_mtu)(struct cpu_state *cpu, const struct ip_packet *ip, __u32 table)
{
	const struct control *control = control_get();
	const struct path_mtu *slot;

	if (!cpu || !ip || !control)
		return 0;
	slot = path_mtu_slot(cpu, ip, table);
	if (!slot ||
	    slot->until - (__u32)bpf_jiffies64() > PATH_MTU_SECONDS * control->jiffies_per_second)
		return 0;
	if (!addr_equal(addr_at(&slot->source), addr_at(&ip->sa)) ||
	    !addr_equal(addr_at(&slot->destination), addr_at(&ip->da)))
		return 0;
	return (int)slot->mtu;
}

/* The largest inner packet that a Packet Too Big from further along the path allows, or 0. */
INLINE __u32 path_mtu(struct cpu_state *cpu, const struct ip_packet *ip, __u32 table)
{
	struct shared_state *shared = shared_get();

	if (likely(!shared || bpf_jiffies64() >= shared->path_mtu_until))
		return 0;
	return HOOKED(learned_mtu)(cpu, &(struct ip_packet){ .sa = ip->sa, .da = ip->da }, table);
}

INLINE int path_admit(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop,
		      const struct ip_packet *ip, int growth, __u32 table)
{
	int verdict = hop_admit(ctx, cpu, hop, 0, ip->length, growth);

	if (ip->length + growth > IP6_MINIMUM_MTU && (!verdict || verdict == REASON_TOO_BIG)) {
		__u32 mtu = path_mtu(cpu, ip, table);

		if (unlikely(mtu && (!verdict || mtu < cpu->pkt.mtu)))
			verdict = size_check(ctx, cpu, 0, ip->length, mtu);
	}
	/* Once resized, UDP_SEGMENT for a device without checksum offload fails in the kernel. */
	if (unlikely(hook_segment_size(ctx)) && !verdict && cpu->pkt.stage == STAGE_OWN &&
	    ip->protocol == PROTO_UDP && !hook_checksum_is_offloaded(ctx))
		return VERDICT_FRAGMENT;
	return fragment_if_allowed(verdict, ip);
}

INLINE const struct next_hop *hop_of_path(hook_context *ctx, struct cpu_state *cpu,
					  const struct encap *encap, struct addr sa,
					  __u32 first_word)
{
	if (encap->adjacency)
		return hop_by_adjacency(ctx, cpu, encap->adjacency);
	cpu->query = flow_of_path(encap, sa, first_word, cpu->pkt.ifindex);
	return hop_get(ctx, cpu);
}

INLINE __u32 first_word_of(__u8 traffic_class, __u32 label)
{
	return 6U << 28 | (__u32)traffic_class << 20 | label;
}

/* Of an outer header, by `set outer-dscp`. */
INLINE __u32 outer_first_word(const struct cpu_state *cpu, __u8 inner_class, __u32 label)
{
	return first_word_of((inner_class & ~cpu->view.class_cleared) | cpu->view.class_set, label);
}

/* Copies the path's headers from offset @from of the template to frame offset @to. */
INLINE int write_headers(hook_context *ctx, const struct encap *encap, __u32 from, __u32 to)
{
	__u64 bytes = encap->length - from;

	if (unlikely(!size_fits(&bytes, sizeof(encap->headers) - from) ||
		     hook_store(ctx, to, (void *)(encap->headers + from), bytes)))
		return REASON_RESIZE_FAILED;
	return 0;
}

/* Fills in what the path's template leaves open. */
INLINE int complete_outer(hook_context *ctx, const struct encap *encap, __u32 first_word,
			  __u32 length, __u8 protocol)
{
	__u8 *ip6 = frame_ip6(ctx);
	__u8 *next = frame_at(ctx, ETHER_BYTES + encap->next_header_at, 1);

	if (unlikely(!ip6 || !next))
		return REASON_RESIZE_FAILED;
	store32(ip6, first_word);
	ip6_set_length(ip6, length);
	*next = protocol;
	return 0;
}

INLINE int write_outer(hook_context *ctx, const struct encap *encap, __u32 first_word, __u32 length,
		       __u8 protocol)
{
	int verdict = write_headers(ctx, encap, 0, ETHER_BYTES);

	return verdict ?: complete_outer(ctx, encap, first_word, length, protocol);
}

INLINE int leave_headend(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap,
			 const struct next_hop *hop, __u32 length)
{
	count(cpu, encap->counter, length);
	count_sent_psid(ctx, cpu, encap, length);
	if (encap->local_counter)
		count(cpu, encap->local_counter, length);
	hook_settle_growth(ctx);
	if (!hop_is_local(hop))
		return hop_send(ctx, cpu, hop);
	cpu->pkt.flags &= PKT_EGRESS | PKT_REFLECT | PKT_SILENT | PKT_PSID_SEEN;
	cpu->pkt.flags |= PKT_CHANGED | PKT_STEERED;
	cpu->pkt.routing_from = 0;
	return stay_local(cpu, 0);
}

/* Whether steering is this node's one hop for the packet. A binding SID has taken that already. */
INLINE bool steering_takes_hop(const struct packet_state *pkt)
{
	return ON_XDP || pkt->stage == STAGE_ARRIVED || pkt->stage == STAGE_HUB;
}

/* Parses the packet into @ip, and checks that it may be steered. */
INLINE int steer_check(hook_context *ctx, struct cpu_state *cpu, struct ip_packet *ip)
{
	struct packet_state *pkt = &cpu->pkt;
	int verdict = parse_ip(ctx, pkt->family, 0, ip);

	if (unlikely(verdict))
		return verdict;
	/* Our own fragments take the label, and so the path, of their flow. */
	if (!ON_XDP && unlikely(pkt->keeps_ports) && pkt->family == FAMILY_IP4)
		ip->ports = pkt->ports;
	if (unlikely(!address_is_steerable(pkt->family, ip->sa))) {
		if (pkt->stage == STAGE_OWN || pkt->stage == STAGE_TRANSLATED ||
		    (pkt->stage == STAGE_ARRIVED && !pkt->table))
			return VERDICT_NOT_OURS;
		return REASON_BAD_ADDRESS;
	}
	/* After a binding SID the destination came from the SRH, and no lookup has checked it. */
	if (!ON_XDP && pkt->stage == STAGE_LOCAL && !address_is_steerable(FAMILY_IP6, ip->da))
		return REASON_BAD_ADDRESS;
	return steering_takes_hop(pkt) && unlikely(ip->hop_limit <= 1) ? REASON_HOP_LIMIT : 0;
}

/* Whether a tunnel that the kernel has recorded for a GSO packet would be somebody else's. */
INLINE bool may_be_foreign_tunnel(const struct packet_state *pkt)
{
	return !(pkt->flags & (PKT_CHANGED | PKT_SEGMENTED)) && pkt->stage != STAGE_ANSWER;
}

/*
 * H.Encaps and H.Encaps.Red.
 * pkt: reads family, keeps_ports, ports and table; writes context and routing_from; updates mtu,
 * psid_bytes, psid_counter, psid_packets and routing.
 */
SUBPROG(encapsulate)(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap)
{
	const struct next_hop *hop;
	struct ip_packet ip;
	__u32 first_word, length;
	int verdict;

	if (!cpu || !encap)
		return REASON_NO_PATH;
	verdict = steer_check(ctx, cpu, &ip);
	if (unlikely(verdict))
		return verdict;
	first_word = outer_first_word(cpu, ip.traffic_class, flow_label(cpu, &ip, cpu->pkt.table));
	hop = hop_of_path(ctx, cpu, encap, addr_load(encap->headers + IP6_SOURCE), first_word);
	length = ip.length + encap->length;
	verdict = path_admit(ctx, cpu, hop, &ip, encap->length, cpu->pkt.table);
	/* Trim the padding first: once skb->encapsulation is set, the kernel refuses to. */
	verdict = verdict ?: hook_trim(ctx, ETHER_BYTES + ip.length);
	verdict =
		verdict ?: hook_push(ctx, hop, encap->length, 0, may_be_foreign_tunnel(&cpu->pkt));
	if (!verdict)
		verdict = write_outer(ctx, encap, first_word, length,
				      protocol_of_family(cpu->pkt.family));
	if (!verdict && steering_takes_hop(&cpu->pkt))
		verdict = ip_lower_hop_limit(ctx, cpu->pkt.family, encap->length);
	return verdict ?: leave_headend(ctx, cpu, encap, hop, length);
}

/*
 * Puts the SRH where pkt.routing says, and the packet's own destination in L[0].
 * pkt: reads routing.
 */
SUBPROG(write_inline)
(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap, __u32 length)
{
	__u8 *ip6, *srh, *link;
	int verdict;

	if (!cpu || !encap)
		return REASON_NO_PATH;
	verdict = hook_splice(ctx, cpu, cpu->pkt.routing.at, encap->length - IP6_BYTES);
	verdict = verdict ?: hook_trim(ctx, ETHER_BYTES + length);
	verdict =
		verdict ?: write_headers(ctx, encap, IP6_BYTES, ETHER_BYTES + cpu->pkt.routing.at);
	if (verdict)
		return verdict;
	ip6 = frame_ip6(ctx);
	srh = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at, SRH_LIST + SRH_ENTRY_BYTES);
	link = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.link, 1);
	if (!ip6 || !srh || !link)
		return REASON_RESIZE_FAILED;
	srh[RH_NEXT] = *link;
	*link = PROTO_ROUTING;
	addr_store(srh + SRH_LIST, addr_load(ip6 + IP6_DESTINATION));
	addr_store(ip6 + IP6_DESTINATION, addr_load(encap->headers + IP6_DESTINATION));
	ip6_set_length(ip6, length);
	if (steering_takes_hop(&cpu->pkt))
		ip6[IP6_HOP_LIMIT]--;
	return 0;
}

/*
 * `mode inline`. A Hop-by-Hop header stays first (RFC 8200, 4.1).
 * pkt: reads family, keeps_ports, ports and table; writes context and routing_from; updates mtu,
 * psid_bytes, psid_counter, psid_packets and routing.
 */
SUBPROG(insert)(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap)
{
	const struct next_hop *hop;
	struct ip_packet ip;
	__u32 growth;
	int verdict;

	if (!cpu || !encap || cpu->pkt.family != FAMILY_IP6)
		return REASON_NO_PATH;
	verdict = steer_check(ctx, cpu, &ip);
	if (verdict)
		return verdict;
	cpu->pkt.routing = (struct chain){ .at = IP6_BYTES, .link = IP6_NEXT };
	if (ip.protocol == PROTO_HOP_OPTIONS) {
		const __u8 *options = frame_at(ctx, ETHER_BYTES + IP6_BYTES, 8);

		if (!options || IP6_BYTES + EXTENSION_BYTES(options[RH_LENGTH] + 0U) > ip.length)
			return REASON_TRUNCATED;
		cpu->pkt.routing.at += EXTENSION_BYTES(options[RH_LENGTH]);
		cpu->pkt.routing.link = IP6_BYTES;
		if (!frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at - 1, 1))
			return REASON_TRUNCATED;
	}
	growth = encap->length - IP6_BYTES;
	hop = hop_of_path(ctx, cpu, encap, ip.sa, first_word_of(ip.traffic_class, ip.label));
	/* Its addresses are routed in the core, so they are no tenant's own. */
	verdict = path_admit(ctx, cpu, hop, &ip, (int)growth, 0);
	verdict = verdict ?: hook_check_headroom(ctx, hop, growth);
	verdict = verdict ?: HOOKED(write_inline)(ctx, cpu, encap, ip.length + growth);
	return verdict ?: leave_headend(ctx, cpu, encap, hop, ip.length + growth);
}

/* The label of a frame: that of the IP packet in it, or else a hash of its addresses. */
SUBPROG(frame_label)
(hook_context *ctx, struct cpu_state *cpu, __u32 type, __u64 first, __u64 second)
{
	struct ip_packet ip;

	if (!cpu)
		return 0;
	if ((type != ETHERTYPE_IP4 && type != ETHERTYPE_IP6) ||
	    parse_ip(ctx, type == ETHERTYPE_IP4 ? FAMILY_IP4 : FAMILY_IP6, 0, &ip))
		ip = (struct ip_packet){ .da = { first, second } };
	return (int)flow_label(cpu, &ip, 0);
}

/*
 * H.Encaps.L2 and H.Encaps.L2.Red. A VLAN tag that the device took off travels in the frame.
 * pkt: writes context, mtu and routing_from; updates psid_bytes, psid_counter, psid_packets and
 * routing.
 */
SUBPROG(encapsulate_frame)(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES);
	__u32 tag = hook_take_tag(ctx);
	__u32 link_bytes = ETHER_BYTES, first_word, length;
	__u64 link[3] = { 0 };
	const struct next_hop *hop;
	__u16 type;
	int verdict;

	if (!cpu || !encap || !frame)
		return REASON_NO_PATH;
	cpu->pkt.flags |= PKT_SILENT;
	type = load16(frame + ETHER_TYPE);
	copy_macs((__u8 *)link, frame);
	first_word =
		outer_first_word(cpu, 0, HOOKED(frame_label)(ctx, cpu, type, link[0], link[1]));
	if (tag) {
		store32((__u8 *)link + ETHER_TYPE, tag);
		store16((__u8 *)link + ETHER_TYPE + VLAN_BYTES, type);
		link_bytes += VLAN_BYTES;
	} else {
		store16((__u8 *)link + ETHER_TYPE, type);
	}
	length = hook_length(ctx) - ETHER_BYTES;
	hop = hop_of_path(ctx, cpu, encap, addr_load(encap->headers + IP6_SOURCE), first_word);
	verdict = hop_admit(ctx, cpu, hop, 0, length, (int)(encap->length + link_bytes));
	/* The kernel cannot segment a packet whose Next Header is Ethernet. */
	if (!verdict && hook_segment_size(ctx))
		return VERDICT_FRAGMENT;
	length += encap->length + link_bytes;
	verdict = verdict ?: hook_push(ctx, hop, encap->length + link_bytes, link_bytes, false);
	verdict = verdict ?: write_outer(ctx, encap, first_word, length, PROTO_ETHERNET);
	if (!verdict && hook_store(ctx, ETHER_BYTES + encap->length, link, link_bytes))
		verdict = REASON_RESIZE_FAILED;
	return verdict ?: leave_headend(ctx, cpu, encap, hop, length);
}
