/* An XDP program that is not ours, and that any working dispatcher accepts. */
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

SEC("xdp")
int passing_xdp(struct xdp_md *ctx __attribute__((unused)))
{
	return XDP_PASS;
}
