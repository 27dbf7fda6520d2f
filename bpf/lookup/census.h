/*
 * The census: a walk along the kernel's devices and their addresses, which fills gsrv6_local. The
 * kernel counts the changes of those lists, so one CPU takes it after each change, with no daemon.
 * The programs run under RCU, which keeps every item of the lists readable.
 */
#pragma once

#include "lib/kernel.h"
#include "lib/local.h"

#define MAX_CENSUS_STEPS (1 << 18)
/* While many devices come and go, a long census takes at most one part in CENSUS_REST of a CPU. */
#define SHORT_CENSUS_STEPS 256
#define CENSUS_REST 10

/* Kinds of device: the ASCII of "macvlan" and "ipvlan", as load64() reads it. */
#define KIND_MACVLAN 0x6d6163766c616e00ULL
#define KIND_IPVLAN 0x6970766c616e0000ULL

#define WALK_READ(cpu, type, object, field) KERNEL_READ(&(cpu)->walk.failed, type, object, field)

/* Stores walk.value under this key. */
SUBPROG(census_note)(__u32 space, __u32 id, __u64 hi, __u64 lo, __u32 length)
{
	struct cpu_state *cpu = cpu_get();

	if (!cpu)
		return 0;
	cpu->key = local_key(space, id, (struct addr){ hi, lo }, length);
	if (bpf_map_update_elem(&gsrv6_local, &cpu->key, &cpu->walk.value, BPF_ANY))
		cpu->walk.failed = true;
	return 0;
}

INLINE void note_address(struct cpu_state *cpu, __u8 family, struct addr a, __u32 length,
			 bool is_group)
{
	cpu->walk.value.is_group = is_group;
	if (family == FAMILY_IP6 && !cpu->walk.in_vrf)
		HOOKED(census_note)(LOCAL_OUTSIDE_VRF, 0, a.hi, a.lo, length);
	HOOKED(census_note)(LOCAL_ADDRESS + family, 0, a.hi, a.lo, length);
	HOOKED(census_note)
	(LOCAL_TENANT_ADDRESS + family, cpu->walk.value.table, a.hi, a.lo, length);
}

/* The kernel also takes a subnet's broadcast address, and on `lo` the whole subnet. */
SUBPROG(census_address4)(struct cpu_state *cpu)
{
	__u32 address, broadcast, length;
	__u64 item;

	if (!may_read_kernel || !cpu)
		return 0;
	item = cpu->walk.ip4;
	cpu->walk.ip4 = WALK_READ(cpu, __u64, item, KERNEL_ADDRESS4_NEXT);
	address = net32(WALK_READ(cpu, __u32, item, KERNEL_ADDRESS4));
	broadcast = net32(WALK_READ(cpu, __u32, item, KERNEL_ADDRESS4_BROADCAST));
	length = WALK_READ(cpu, __u8, item, KERNEL_ADDRESS4_LENGTH);
	if (cpu->walk.value.ifindex == LOOPBACK_IFINDEX) {
		note_address(cpu, FAMILY_IP4, addr_from_ipv4(address), smaller(length, 32), false);
		return 0;
	}
	if (length < 31)
		note_address(cpu, FAMILY_IP4, addr_from_ipv4(address | ~0U >> length), 32, true);
	if (broadcast)
		note_address(cpu, FAMILY_IP4, addr_from_ipv4(broadcast), 32, true);
	note_address(cpu, FAMILY_IP4, addr_from_ipv4(address), 32, false);
	return 0;
}

/* A router also takes a subnet's anycast address (RFC 4291, 2.6.1). */
SUBPROG(census_address6)(struct cpu_state *cpu)
{
	struct addr address;
	__u64 words[2], item;
	__u32 length;

	if (!may_read_kernel || !cpu)
		return 0;
	item = cpu->walk.ip6 - field_offset(KERNEL_ADDRESS6_NEXT);
	cpu->walk.ip6 = WALK_READ(cpu, __u64, item, KERNEL_ADDRESS6_NEXT);
	words[0] = words[1] = 0;
	read_field(&cpu->walk.failed, words, sizeof(words), item, KERNEL_ADDRESS6);
	address = addr_load(words);
	length = WALK_READ(cpu, __u32, item, KERNEL_ADDRESS6_LENGTH);
	if (addr_is_link_local(address))
		return HOOKED(census_note)(LOCAL_LINK_ADDRESS, cpu->walk.value.ifindex, address.hi,
					   address.lo, 128);
	if (length < 127)
		note_address(cpu, FAMILY_IP6, addr_prefix(address, length), 128, true);
	note_address(cpu, FAMILY_IP6, address, 128, false);
	return 0;
}

/* The index of the device on which walk.device is stacked, or 0 where this namespace has none. */
INLINE __u32 read_parent(struct cpu_state *cpu)
{
	const __u64 device = cpu->walk.device;
	__u64 link = WALK_READ(cpu, __u64, device, KERNEL_DEVICE_LOWER), parent;

	if (link == device + field_offset(KERNEL_DEVICE_LOWER))
		return 0;
	parent = WALK_READ(cpu, __u64, link - field_offset(KERNEL_ADJACENT_NEXT),
			   KERNEL_ADJACENT_DEVICE);
	if (WALK_READ(cpu, __u64, parent, KERNEL_DEVICE_NET) != cpu->view.net)
		return 0;
	return WALK_READ(cpu, __u32, parent, KERNEL_DEVICE_INDEX);
}

/* Finds the tenant of walk.device. A macvlan or ipvlan that is not loaded has its parent's. */
SUBPROG(census_tenant)(struct cpu_state *cpu)
{
	const union name_value *name;
	struct local_value *value;
	__u64 operations, kind = 0;
	__u32 parent;

	if (!may_read_kernel || !cpu)
		return 0;
	value = &cpu->walk.value;
	name = name_find(cpu, NAME_DEVICE, value->ifindex);
	value->table = name ? name->device.address_table : 0;
	cpu->walk.in_vrf = name && (name->device.flags & DEVICE_VRF);
	operations = WALK_READ(cpu, __u64, cpu->walk.device, KERNEL_DEVICE_OPS);
	if (!operations)
		return 0;
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	bpf_probe_read_kernel_str(&kind, sizeof(kind),
				  (void *)WALK_READ(cpu, __u64, operations, KERNEL_OPS_KIND));
	kind = load64(&kind);
	parent = read_parent(cpu);
	if (!parent || name || !(kind == KIND_MACVLAN || kind == KIND_IPVLAN))
		return 0;
	name = name_find(cpu, NAME_DEVICE, parent);
	value->table = name ? name->device.address_table : 0;
	HOOKED(census_note)(LOCAL_CHILD, value->ifindex, 0, 0, 128);
	return HOOKED(census_note)(LOCAL_CHILD_MAC, parent, mac_number(value->mac), 0, 128);
}

/* Whether the device has VLAN devices, in any namespace. */
INLINE bool has_vlans(__u64 device, bool *failed)
{
	const __u64 vlans = KERNEL_READ(failed, __u64, device, KERNEL_DEVICE_VLANS);

	return vlans && KERNEL_READ(failed, __u32, vlans, KERNEL_VLANS_COUNT);
}

/* Moves on to the device after walk.device. */
SUBPROG(census_device)(struct cpu_state *cpu)
{
	__u64 link, device, ip4, ip6;
	struct census_walk *walk;

	if (!may_read_kernel || !cpu)
		return 0;
	walk = &cpu->walk;
	link = WALK_READ(cpu, __u64, walk->device, KERNEL_DEVICE_NEXT);
	walk->done = link == cpu->view.net + field_offset(KERNEL_NET_DEVICES);
	if (walk->done)
		return 0;
	device = walk->device = link - field_offset(KERNEL_DEVICE_NEXT);
	/* A device that has just left for another namespace leads on into that one's list. */
	if (WALK_READ(cpu, __u64, device, KERNEL_DEVICE_NET) != cpu->view.net)
		walk->failed = true;
	if (walk->failed)
		return 0;
	walk->value.ifindex = WALK_READ(cpu, __u32, device, KERNEL_DEVICE_INDEX);
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	bpf_probe_read_kernel(walk->value.mac, sizeof(walk->value.mac),
			      (void *)WALK_READ(cpu, __u64, device, KERNEL_DEVICE_MAC));
	ip4 = WALK_READ(cpu, __u64, device, KERNEL_DEVICE_IP4);
	ip6 = WALK_READ(cpu, __u64, device, KERNEL_DEVICE_IP6);
	walk->ip4 = ip4 ? WALK_READ(cpu, __u64, ip4, KERNEL_ADDRESS4_FIRST) : 0;
	walk->ip6 = ip6 ? WALK_READ(cpu, __u64, ip6, KERNEL_ADDRESS6_FIRST) : 0;
	walk->ip6_end = ip6 ? ip6 + field_offset(KERNEL_ADDRESS6_FIRST) : 0;
	if (has_vlans(device, &walk->failed))
		HOOKED(census_note)(LOCAL_TRUNK, walk->value.ifindex, 0, 0, 128);
	return HOOKED(census_tenant)(cpu);
}

/* For bpf_loop(). */
static long census_step(__u32 index __attribute__((unused)), void *unused __attribute__((unused)))
{
	struct cpu_state *cpu = cpu_get();
	long stop;

	if (!cpu)
		return 1;
	if (cpu->walk.ip4)
		HOOKED(census_address4)(cpu);
	else if (cpu->walk.ip6 != cpu->walk.ip6_end)
		HOOKED(census_address6)(cpu);
	else
		HOOKED(census_device)(cpu);
	stop = cpu->walk.done || cpu->walk.failed;
	opaque(stop); /* the verifier does not know that a bool is 0 or 1 */
	return stop & 1;
}

/* Differs after a device or address has come or gone, or a device has got another tenant. */
INLINE __u64 lists_fingerprint(const struct cpu_state *cpu)
{
	const struct control *control = control_get();
	const __u64 net = cpu->view.net;
	bool failed = false;
	__u32 changes;

	if (!may_read_kernel || !net || !control)
		return 0;
	/* Each of them only grows. */
	changes = KERNEL_READ(&failed, __u32, net, KERNEL_NET_DEVICE_CHANGES) +
		  KERNEL_READ(&failed, __u32, net, KERNEL_NET_ADDRESS4_CHANGES) +
		  KERNEL_READ(&failed, __u32, net, KERNEL_NET_ADDRESS6_CHANGES);
	return (__u64)control->device_changes << 32 | changes;
}

SUBPROG(lists_have_changed)(struct cpu_state *cpu)
{
	return cpu && lists_fingerprint(cpu) != cpu->view.lists;
}

/*
 * A VLAN device that is made straight in another namespace changes no list of this one. So each
 * tick looks at the device of its own packet, and asks for a census if that has become a trunk.
 */
SUBPROG(check_trunk)(hook_context *ctx, struct cpu_state *cpu)
{
	struct shared_state *shared = shared_get();
	bool failed = false;
	__u32 ifindex;
	__u64 device;

	if (!cpu || !shared || !may_read_kernel || !cpu->view.net)
		return 0;
	device = read_device(ctx, &failed);
	if (!has_vlans(device, &failed))
		return 0;
	ifindex = KERNEL_READ(&failed, __u32, device, KERNEL_DEVICE_INDEX);
	if (!local_find(cpu, LOCAL_TRUNK, ifindex, (struct addr){ 0, 0 }))
		shared->census.unsettled = true;
	return 0;
}

/*
 * Takes a census if one is due. While another CPU is at it, or while it is put off, the last
 * complete one holds: a census only renews entries. The next tick looks again.
 */
SUBPROG(census)(struct cpu_state *cpu)
{
	struct shared_state *shared = shared_get();
	struct census_state *state;
	__u64 start;
	long steps;

	if (!cpu || !shared || !may_read_kernel || !cpu->view.net)
		return 0;
	state = &shared->census;
	cpu->view.lists = lists_fingerprint(cpu);
	if (cpu->view.lists == state->fingerprint && !state->unsettled)
		return 0;
	start = bpf_ktime_get_ns();
	if (start < state->rest_until || __sync_val_compare_and_swap(&state->busy, 0, 1))
		return 0;
	/* The head of the list, taken for a device, leads to the first one. */
	cpu->walk = (struct census_walk){
		.device = cpu->view.net + field_offset(KERNEL_NET_DEVICES) -
			  field_offset(KERNEL_DEVICE_NEXT),
		.value.census = state->complete + 1,
	};
	steps = bpf_loop(MAX_CENSUS_STEPS, census_step, NULL, 0);
	/* The kernel counts some changes just before it makes them. */
	state->unsettled = cpu->walk.failed || cpu->view.lists != state->fingerprint;
	state->fingerprint = cpu->view.lists;
	if (!cpu->walk.failed)
		state->complete++;
	if (steps > SHORT_CENSUS_STEPS)
		state->rest_until = start + CENSUS_REST * (bpf_ktime_get_ns() - start);
	__sync_lock_test_and_set(&state->busy, 0);
	return 0;
}
