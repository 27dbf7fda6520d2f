/* Reading members of the kernel's own structs; see maps/kernel_fields.h. */
#pragma once

#include "lib/frame.h"

/*
 * Set by the loader. Where bpf_probe_read_kernel() is forbidden, as under lockdown, false makes its
 * calls dead code, which the verifier skips.
 */
#define may_read_kernel HOOKED(may_read)
const volatile bool may_read_kernel SEC(".rodata.kernel");

INLINE __u64 field_offset(enum kernel_field field)
{
	const struct control *control = control_get();

	return control ? control->kernel.offsets[field] : KERNEL_FIELD_ABSENT;
}

/* A read that fails gives zeros and sets *@failed. */
INLINE void read_field(bool *failed, void *to, __u32 bytes, __u64 object, enum kernel_field field)
{
	__u64 offset = field_offset(field);

	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	if (offset != KERNEL_FIELD_ABSENT &&
	    bpf_probe_read_kernel(to, bytes, (void *)(object + offset)))
		*failed = true;
}

#define KERNEL_READ(failed, type, object, field)                            \
	({                                                                  \
		type value_ = 0;                                            \
		read_field(failed, &value_, sizeof(value_), object, field); \
		value_;                                                     \
	})

/* The struct net_device that the packet is on. The context is the kernel's own struct. */
INLINE __u64 read_device(hook_context *ctx, bool *failed)
{
	__u64 queue;

	if (!ON_XDP)
		return KERNEL_READ(failed, __u64, (__u64)ctx, KERNEL_SKB_DEVICE);
	queue = KERNEL_READ(failed, __u64, (__u64)ctx, KERNEL_XDP_QUEUE);
	return KERNEL_READ(failed, __u64, queue, KERNEL_QUEUE_DEVICE);
}

/* That device's struct net. */
INLINE __u64 read_net(hook_context *ctx, bool *failed)
{
	const __u64 device = read_device(ctx, failed);

	return KERNEL_READ(failed, __u64, device, KERNEL_DEVICE_NET);
}

/* The same, or 0 where the programs may not read the kernel. */
INLINE __u64 find_net(hook_context *ctx)
{
	const struct control *control = control_get();
	bool failed = false;
	__u64 net;

	if (!may_read_kernel || !control || !control->kernel.found)
		return 0;
	net = read_net(ctx, &failed);
	return failed ? 0 : net;
}
