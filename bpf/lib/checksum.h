/* Internet checksums over the scratch buffer and the packet. tc only. */
#pragma once

#include "lib/parse.h"

#define CHECKSUM_CHUNK 512 /* the most that bpf_csum_diff takes on Linux 6.1 */
#define UDP_CHECKSUM 6
#define TCP_CHECKSUM 16

/* The folded sum of the chunk at frame offset @at, or of less where @end comes first; or -1. */
SUBPROG(checksum_chunk)(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 end)
{
	__u64 bytes = end - at < CHECKSUM_CHUNK ? end - at : CHECKSUM_CHUNK;

	if (!cpu || !size_fits(&bytes, CHECKSUM_CHUNK))
		return -1;
	*(wire32 *)(cpu->scratch + (bytes & ~3ULL)) = 0;
	if (hook_load(ctx, at, cpu->scratch, bytes))
		return -1;
	return checksum_fold(
		(__u32)bpf_csum_diff(NULL, 0, (__u32 *)cpu->scratch, (bytes + 3) & ~3ULL, 0));
}

/* The same for any range. Sums are in the byte order of memory. */
SUBPROG(checksum)(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 end)
{
	__u64 sum = 0;

	for (int i = 0; i <= 0xffff / CHECKSUM_CHUNK && at < end; i++, at += CHECKSUM_CHUNK) {
		int part = tc_checksum_chunk(ctx, cpu, at, end);

		if (part < 0)
			return -1;
		sum += part;
	}
	return checksum_fold(sum);
}

/*
 * Call before a stack on this machine gets a packet whose bytes were written directly. Many NICs
 * supply the sum of the whole packet (CHECKSUM_COMPLETE), and the stack logs a fault if it is
 * stale.
 */
SUBPROG(settle_sum)(hook_context *ctx)
{
	__s64 stale = bpf_csum_update(ctx, 0);
	int sum;

	if (stale < 0)
		return 0;
	sum = tc_checksum(ctx, cpu_get(), ETHER_BYTES, ctx->len);
	if (sum >= 0) {
		bpf_csum_update(ctx, ~(__u32)stale);
		bpf_csum_update(ctx, sum);
	}
	return 0;
}

/* Stores the checksum of a range, plus @extra, in the zeroed field at frame offset @field. */
INLINE int checksum_finish(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 bytes,
			   __u32 field, __u32 extra)
{
	int sum = tc_checksum(ctx, cpu, at, at + bytes);
	__u16 value = ~checksum_fold((__u64)sum + extra);

	return sum < 0 || hook_store(ctx, field, &value, sizeof(value)) ? REASON_RESIZE_FAILED : 0;
}

/*
 * Finishes the checksum of TCP or UDP at frame offset @at, whose @field holds the sum of the
 * pseudo-header. UDP sends zero as all ones (RFC 768).
 */
SUBPROG(finish_transport)
(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 bytes, __u32 field)
{
	int sum = tc_checksum(ctx, cpu, at, at + bytes);
	__u16 value = sum == 0xffff && field == UDP_CHECKSUM ? sum : ~sum;

	if (sum < 0 || hook_store(ctx, at + field, &value, sizeof(value)))
		return REASON_RESIZE_FAILED;
	return 0;
}

INLINE int ip4_finish_header(hook_context *ctx, struct cpu_state *cpu, __u32 header_bytes)
{
	return checksum_finish(ctx, cpu, ETHER_BYTES, header_bytes, ETHER_BYTES + IP4_CHECKSUM, 0);
}
