/*
 * Segmenting a GSO packet where the kernel cannot: before it goes into an Ethernet tunnel,
 * before UDP is fragmented, and for own UDP without checksum offload. tc only.
 *
 * A program cannot make a second, shorter packet. So each piece is a whole copy whose IP header
 * claims less, put back into the device and cut when it comes by again.
 */
#pragma once

#include "lib/checksum.h"
#include "lookup/next_hop.h"

#define MAX_GSO_SEGMENTS 256
#define IP4_IDENTIFICATION 4
#define UDP_LENGTH 4
#define TCP_SEQUENCE 4
#define TCP_FLAGS 13
#define TCP_FIRST_ONLY 0x80 /* CWR */
#define TCP_LAST_ONLY 0x09  /* PSH and FIN */

/* Offsets count from the frame's start. pkt.gso describes the TCP or UDP header. */
struct segments {
	__u32 payload;
	__u32 total; /* of the payload */
	__u32 held;  /* the payload bytes that the headers now describe */
	__u8 tcp_flags;
	bool offloaded; /* the checksum field holds only the sum of the pseudo-header */
};

/* Moves @bytes from offset @from of the payload to its start, at frame offset @payload. */
SUBPROG(move_payload)
(hook_context *ctx, struct cpu_state *cpu, __u32 payload, __u32 from, __u32 bytes)
{
	if (!cpu)
		return REASON_RESIZE_FAILED;
	for (__u32 done = 0; from && done < bytes && done < 0x10000; done += SCRATCH_BYTES) {
		__u64 chunk = bytes - done < SCRATCH_BYTES ? bytes - done : SCRATCH_BYTES;

		if (!size_fits(&chunk, SCRATCH_BYTES) ||
		    hook_load(ctx, payload + from + done, cpu->scratch, chunk) ||
		    hook_store(ctx, payload + done, cpu->scratch, chunk))
			return REASON_RESIZE_FAILED;
	}
	return 0;
}

/* Where the IP header says that the packet ends. */
INLINE __u32 claimed_end(hook_context *ctx, const struct gso_headers *gso)
{
	bool is_ip4 = gso->network == PROTO_IP4;
	__u16 length;

	if (hook_load(ctx, gso->network_at + (is_ip4 ? IP4_LENGTH : IP6_LENGTH), &length, 2) ||
	    !length)
		return ctx->len;
	return gso->network_at + (is_ip4 ? 0 : IP6_BYTES) + net16(length);
}

/* Makes the headers describe the @bytes at offset @from, given that they describe those before. */
INLINE int write_segment_headers(hook_context *ctx, const struct gso_headers *gso,
				 const struct segments *all, __u32 from, __u32 bytes)
{
	__u8 *ip = frame_at(ctx, gso->network_at, IP4_BYTES);
	__u8 *transport = frame_at(ctx, gso->transport_at, TCP_FLAGS + 1);

	if (!ip || !transport)
		return REASON_RESIZE_FAILED;
	if (gso->network == PROTO_IP4) {
		ip4_replace(ip, IP4_LENGTH, all->payload - gso->network_at + bytes);
		ip4_replace(ip, IP4_IDENTIFICATION, load16(ip + IP4_IDENTIFICATION) + !!from);
	} else {
		ip6_set_length(ip, all->payload - gso->network_at + bytes);
	}
	if (gso->transport == PROTO_TCP) {
		store32(transport + TCP_SEQUENCE,
			load32(transport + TCP_SEQUENCE) + (from ? all->held : 0));
		transport[TCP_FLAGS] = all->tcp_flags & ~(from ? TCP_FIRST_ONLY : 0) &
				       ~(from + bytes < all->total ? TCP_LAST_ONLY : 0);
	} else {
		store16(transport + UDP_LENGTH, all->payload - gso->transport_at + bytes);
	}
	return 0;
}

INLINE int write_segment_checksum(hook_context *ctx, struct cpu_state *cpu,
				  const struct segments *all, __u32 bytes)
{
	const struct gso_headers gso = cpu->pkt.gso;
	const bool is_ip4 = gso.network == PROTO_IP4;
	const __u32 field = gso.transport == PROTO_TCP ? TCP_CHECKSUM : UDP_CHECKSUM;
	const __u32 header_bytes = all->payload - gso.transport_at;
	__u16 pseudo;
	int addresses;

	if (all->offloaded)
		return (int)bpf_l4_csum_replace(ctx, gso.transport_at + field,
						net32(header_bytes + all->held),
						net32(header_bytes + bytes), BPF_F_PSEUDO_HDR | 4);
	addresses = tc_checksum(ctx, cpu, gso.network_at + (is_ip4 ? IP4_SOURCE : IP6_SOURCE),
				gso.network_at + (is_ip4 ? IP4_BYTES : IP6_BYTES));
	pseudo = checksum_fold((__u64)addresses + net16(gso.transport) +
			       net16(header_bytes + bytes));
	return addresses < 0 ||
	       hook_store(ctx, gso.transport_at + field, &pseudo, sizeof(pseudo)) ||
	       tc_finish_transport(ctx, cpu, gso.transport_at, header_bytes + bytes, field);
}

/* pkt: reads gso. */
SUBPROG(send_segment)(hook_context *ctx, struct cpu_state *cpu, struct segments *all, __u32 from)
{
	__u32 bytes;

	if (!cpu || !all)
		return REASON_RESIZE_FAILED;
	bytes = all->total - from < ctx->gso_size ? all->total - from : ctx->gso_size;
	if (write_segment_headers(ctx, &cpu->pkt.gso, all, from, bytes) ||
	    tc_move_payload(ctx, cpu, all->payload, from, bytes) ||
	    write_segment_checksum(ctx, cpu, all, bytes) ||
	    bpf_clone_redirect(ctx, cpu->pkt.ifindex, BPF_F_INGRESS))
		return REASON_RESIZE_FAILED;
	all->held = bytes;
	return 0;
}

/* pkt: reads gso. */
SUBPROG(segment)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u32 size = ctx->gso_size;
	struct segments all = { 0 };
	const struct gso_headers *gso;
	int verdict = 0;
	__u32 end;

	if (!cpu)
		return REASON_TRUNCATED;
	gso = &cpu->pkt.gso;
	all.payload = tc_segment_length(ctx, cpu, 0) - size;
	if (gso->transport != PROTO_TCP && gso->transport != PROTO_UDP)
		return REASON_TOO_BIG;
	/* Changing the tail ends GSO. */
	end = claimed_end(ctx, gso);
	if (end < ctx->len || end <= all.payload + size)
		return bpf_skb_change_tail(ctx, end, 0) ? REASON_RESIZE_FAILED : VERDICT_AGAIN;
	all.total = all.held = ctx->len - all.payload;
	if (all.total > size * MAX_GSO_SEGMENTS)
		return REASON_TOO_BIG;
	if (hook_load(ctx, gso->transport_at + TCP_FLAGS, &all.tcp_flags, 1) ||
	    bpf_skb_pull_data(ctx, gso->transport_at + TCP_FLAGS + 1))
		return REASON_TRUNCATED;
	all.offloaded = hook_checksum_is_offloaded(ctx);
	for (__u32 i = 0; !verdict && i < MAX_GSO_SEGMENTS && i * size < all.total; i++)
		verdict = tc_send_segment(ctx, cpu, &all, i * size);
	return verdict ?: VERDICT_CONSUMED;
}
