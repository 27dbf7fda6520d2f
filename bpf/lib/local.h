/* What the maps say of this node's own devices and addresses. */
#pragma once

#include "lib/maps.h"

/* Looks up cpu->key. */
INLINE const struct local_value *local_lookup(void)
{
	struct cpu_state *cpu = cpu_get(); /* as in lpm_find_up_to() */
	const struct local_value *value = cpu ? bpf_map_lookup_elem(&gsrv6_local, &cpu->key) : NULL;

	return value && value->census >= cpu->view.census ? value : NULL;
}

INLINE const struct local_value *local_find(struct cpu_state *cpu, __u8 space, __u32 id,
					    struct addr addr)
{
	cpu->key = lpm_key(0, space, id, addr, 128);
	return local_lookup();
}

/* Whether the address is in @space, found or fixed. If so, sets cpu->holder. */
SUBPROG(find_address)(struct cpu_state *cpu, __u32 space, __u32 table, __u64 hi, __u64 lo)
{
	const struct local_value *value;

	if (!cpu)
		return false;
	value = local_find(cpu, space, table, (struct addr){ hi, lo });
	if (!value) {
		cpu->key.space += LOCAL_FIXED;
		value = local_lookup();
	}
	if (!value)
		return false;
	cpu->holder = *value;
	return true;
}

/* Whether any device of this node has the address. Sets cpu->holder. */
INLINE bool node_has_address(struct cpu_state *cpu, __u8 family, struct addr a)
{
	return HOOKED(find_address)(cpu, LOCAL_ADDRESS + family, 0, a.hi, a.lo);
}

/* The same among the devices of one tenant, or with @table 0 those of none. */
INLINE bool tenant_has_address(struct cpu_state *cpu, __u32 table, __u8 family, struct addr a)
{
	return HOOKED(find_address)(cpu, LOCAL_TENANT_ADDRESS + family, table, a.hi, a.lo);
}

INLINE __u64 mac_number(const __u8 *mac)
{
	return (__u64)load32(mac) << 16 | load16(mac + 4);
}

INLINE bool device_is_cached(const struct cpu_state *cpu, const struct device_slot *slot,
			     __u32 ifindex)
{
	return likely(slot->changed == cpu->view.changed) && likely(slot->ifindex == ifindex);
}

SUBPROG(device_fill)(struct cpu_state *cpu, __u32 ifindex)
{
	const struct addr none = { 0, 0 };
	const struct local_value *child;
	const union name_value *name;
	struct device_slot *slot;

	if (!cpu)
		return 0;
	slot = checked(&cpu->devices[ifindex % DEVICE_SLOTS]);
	*slot = (struct device_slot){ .changed = cpu->view.changed, .ifindex = ifindex };
	name = name_find(cpu, NAME_DEVICE, ifindex);
	if (!name) {
		child = local_find(cpu, LOCAL_CHILD, ifindex, none);
		slot->table = child ? child->table : 0;
		return 0;
	}
	slot->loaded = !name->device.is_unloaded;
	slot->table = name->device.table;
	slot->flags = name->device.flags;
	__builtin_memcpy(slot->mac, name->device.mac, sizeof(slot->mac));
	if (local_find(cpu, LOCAL_TRUNK, ifindex, none))
		slot->flags |= DEVICE_TRUNK;
	return 0;
}

/* It holds until the next call. */
INLINE struct device_slot *device_get(struct cpu_state *cpu, __u32 ifindex)
{
	struct device_slot *slot = checked(&cpu->devices[ifindex % DEVICE_SLOTS]);

	if (!device_is_cached(cpu, slot, ifindex))
		HOOKED(device_fill)(cpu, ifindex);
	return slot;
}
