/* Somebody else's programs, which `load` and `unload` must leave alone. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_helpers.h>

SEC("xdp")
int foreign_xdp(void)
{
	return XDP_PASS;
}

SEC("tc")
int foreign_tc(void)
{
	return TC_ACT_UNSPEC;
}
