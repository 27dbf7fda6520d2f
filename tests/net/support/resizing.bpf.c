/*
 * An XDP program that is not ours, and like ours resizes packets. Newer kernels let such a program
 * into a dispatcher only if the dispatcher's own stub may resize them, which libxdp 1.3's does not.
 */
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

SEC("xdp")
int resizing_xdp(struct xdp_md *ctx)
{
	return bpf_xdp_adjust_head(ctx, 0) ? XDP_DROP : XDP_PASS;
}
