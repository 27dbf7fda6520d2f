#include "hooks/kernel_fields.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <string.h>

#include "base/cleanup.h"

#define KERNEL_BTF "/sys/kernel/btf/vmlinux"

static const struct field {
	const char *type, *member;
	size_t bytes;
} wanted[KERNEL_FIELD_COUNT] = {
#define X(symbol, type, member, bytes) { type, member, (bytes) ? (bytes) : sizeof(void *) },
	KERNEL_FIELDS(X)
#undef X
};

struct place {
	int type; /* negative where there is no such member */
	__u32 offset;
};

static const struct place nowhere = { .type = -1 };

/* Looks inside anonymous structs and unions too. @name ends at a dot. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static struct place find_member(const struct btf *btf, struct place parent, const char *name)
{
	const struct btf_type *type = btf__type_by_id(btf, btf__resolve_type(btf, parent.type));
	size_t length = strcspn(name, ".");

	for (__u32 i = 0; type && btf_is_composite(type) && i < btf_vlen(type); i++) {
		const struct btf_member *member = &btf_members(type)[i];
		const char *own = btf__name_by_offset(btf, member->name_off);
		struct place place = { (int)member->type,
				       parent.offset + btf_member_bit_offset(type, i) / 8 };

		if (btf_member_bitfield_size(type, i))
			continue;
		if (!*own)
			place = find_member(btf, place, name);
		else if (strlen(own) != length || memcmp(own, name, length) != 0)
			continue;
		if (place.type >= 0)
			return place;
	}
	return nowhere;
}

static struct place find_path(const struct btf *btf, const char *type, const char *path)
{
	struct place place = { btf__find_by_name_kind(btf, type, BTF_KIND_STRUCT), 0 };

	while (path && place.type >= 0) {
		place = find_member(btf, place, path);
		path = strchr(path, '.');
		path = path ? path + 1 : NULL;
	}
	return place;
}

/* Whether the kernel lacks the feature itself, and has not only renamed the member. */
static bool may_be_absent(const struct btf *btf, enum kernel_field field)
{
	if (field == KERNEL_IP6_SOURCE_ROUTES)
		return find_path(btf, "fib6_node", "subtree").type < 0;
	if (field == KERNEL_DEVICE_VLANS || field == KERNEL_VLANS_COUNT)
		return find_path(btf, "vlan_group", "vlan_devices_arrays").type < 0;
	return field == KERNEL_RULE6_LABEL_MASK &&
	       find_path(btf, "fib6_rule", "flowlabel").type < 0;
}

static bool find_offsets(const struct btf *btf, __u16 *offsets)
{
	for (int i = 0; i < KERNEL_FIELD_COUNT; i++) {
		struct place place = find_path(btf, wanted[i].type, wanted[i].member);

		if (place.type < 0 && may_be_absent(btf, i))
			offsets[i] = KERNEL_FIELD_ABSENT;
		else if (place.type >= 0 && place.offset < KERNEL_FIELD_ABSENT &&
			 btf__resolve_size(btf, place.type) == (__s64)wanted[i].bytes)
			offsets[i] = place.offset;
		else
			return false;
	}
	return true;
}

/* Lockdown, or a kernel without tracing, refuses any program that calls the helper. */
static bool may_read_memory(void)
{
	/* bpf_probe_read_kernel(stack, 8, NULL): only whether it loads matters. */
	static const struct bpf_insn read_nothing[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_X,
		  .dst_reg = BPF_REG_1,
		  .src_reg = BPF_REG_10 },
		{ .code = BPF_ALU64 | BPF_ADD, .dst_reg = BPF_REG_1, .imm = -8 },
		{ .code = BPF_ST | BPF_MEM | BPF_DW, .dst_reg = BPF_REG_10, .off = -8 },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_2, .imm = 8 },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_3 },
		{ .code = BPF_JMP | BPF_CALL, .imm = BPF_FUNC_probe_read_kernel },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	AUTO_CLOSE int program = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, NULL, "Dual BSD/GPL",
					       read_nothing, ARRAY_SIZE(read_nothing), NULL);

	return program >= 0;
}

struct kernel_fields kernel_fields_find(void)
{
	struct btf *btf = may_read_memory() ? btf__parse_raw(KERNEL_BTF) : NULL;
	struct kernel_fields fields = { 0 };

	fields.found = btf && find_offsets(btf, fields.offsets);
	btf__free(btf);
	return fields;
}

void kernel_fields_publish(struct kernel_fields *to, const struct kernel_fields *fields)
{
	if (fields->found)
		memcpy(to->offsets, fields->offsets, sizeof(to->offsets));
	__atomic_store_n(&to->found, fields->found, __ATOMIC_RELEASE);
}
