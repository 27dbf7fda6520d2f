/*
 * What only the loader reads: each object's line of text, and the indexes that keep a change
 * cheap. The lines are the truth, and everything else in a bank can be rebuilt from them.
 */
#pragma once

#include "stable.h"

/* The lists of lines: one for each kind, and from STORE_LEARNED on for its learned objects. */
#define STORE_KINDS 32
#define STORE_LEARNED 16

/* ---- arena records ---- */

/*
 * The lines of one kind form a list, oldest first. A line counts while the bank's serial is at
 * least `born` and below `died`, so one store to the serial commits any number of them.
 */
struct stored_line {
	arena_ref next;
	__u32 born;
	__u32 died; /* 0 while it lives */
	__u32 counter;
	char text[];
};

/* An element of a list that only grows; what it names may have gone since. */
struct stored_link {
	arena_ref next;
	__u32 target;
};

/* One combination of policy, service and VPN option. Packets read only the first member. */
struct stored_tunnel {
	struct tunnel tunnel;
	__u32 footprint; /* the arena bytes that its last encoding took */
	__u32 padding;
	/* The rest is its identity. */
	struct addr service; /* or zero */
	__u32 vpn_option;
	__u8 has_vpn_option;
	__u8 forces_mode; /* `mode` overrides the paths' own, as for a binding SID */
	__u8 mode;	  /* enum encap_mode, where forced */
	__u8 learned;	  /* used by learned objects, so it skips paths that cannot be encoded */
	char policy[64];  /* or empty */
};

/* ---- gsrv6_index: a dictionary from struct lpm_key to struct index_value ---- */

/*
 * After the bank and the space, a key holds the name of a thing and then zeros. A longer name is
 * replaced by its 128-bit XXH3 hash.
 */
#define INDEX_NAME_BYTES 22

/* Each comment gives the name, then the value's `ref` and `count`. */
enum index_space {
	INDEX_OBJECT,	 /* an object's key: its stored_line; a layer 2 route's ifindex */
	INDEX_TUNNEL,	 /* a tunnel's identity: its stored_tunnel; its users */
	INDEX_ADJACENCY, /* a struct adjacency: the same in the arena */
	INDEX_TABLE,	 /* a kernel table: no ref; its users */
	INDEX_BLOB,	 /* a device: its blob; the blob's size */
	INDEX_POLICY,	 /* a policy: no ref; its paths */
	/* From here on `ref` starts a list of struct stored_link. */
	INDEX_SEGMENT_USERS,  /* an address: the tunnels whose encoding looked it up */
	INDEX_POLICY_USERS,   /* a policy: its tunnels */
	INDEX_SETTINGS_USERS, /* no name: all tunnels */
	INDEX_DEVICE_USERS,   /* a device: the lines that name it */
	INDEX_POLICY_PATHS,   /* a policy: its lines */
	INDEX_TABLES,	      /* no name: the ids of INDEX_TABLE */
};

/* All zeros is the same as no entry. */
struct index_value {
	arena_ref ref;
	__u32 count;
};

/* ---- gsrv6_book: one mmap-able entry ---- */

#define BANK_CHUNKS (ARENA_CHUNKS / 2)

struct bank_meta {
	__u32 serial; /* of the last whole commit */
	__u32 dirty;  /* a commit has begun and not ended: trust only the lines and blobs */
	__u32 in_use; /* the tries may hold entries of this bank */
	__u32 chunks; /* no later slot of gsrv6_arena holds memory of its own */
	__u64 used;   /* bytes of arena */
	__u64 garbage;
	__u32 policies;
	__u32 unused;
	__u8 sid_lengths[136]; /* not 0 where a local or remote SID may have that length */
	struct {
		arena_ref first, last;
		__u32 count;
	} lines[STORE_KINDS];
};

struct store_meta {
	struct meta_head head;
	struct bank_meta banks[2];
	/* A bit for each counter id. Those in use are set, and after a kill some others too. */
	__u64 counter_ids[COUNTER_IDS / 64];
	__u32 devices_dirty; /* see tables_devices_dirty() */
	/*
	 * The configuration came before any address, so the source is merely the first to appear.
	 */
	__u32 source_is_provisional;
};

#define LAYOUT_OFFSETS                                                         \
	((struct layout_offsets){                                              \
		.seed_at = offsetof(struct control, seed),                     \
		.source_at = { offsetof(struct control, settings[0].source),   \
			       offsetof(struct control, settings[1].source) }, \
		.serial_at = { offsetof(struct store_meta, banks[0].serial),   \
			       offsetof(struct store_meta, banks[1].serial) }, \
		.lists_at = { offsetof(struct store_meta, banks[0].lines),     \
			      offsetof(struct store_meta, banks[1].lines) },   \
		.list_count = STORE_KINDS,                                     \
		.list_bytes = sizeof(((struct bank_meta *)0)->lines[0]),       \
		.blob_space = INDEX_BLOB,                                      \
	})

STABLE(offsetof(struct store_meta, head) == 0 &&
       offsetof(struct bank_meta, lines[0].first) == offsetof(struct bank_meta, lines));
STABLE(offsetof(struct stored_line, counter) == 12 && offsetof(struct stored_line, text) == 16);
STABLE(offsetof(struct index_value, ref) == 0 && offsetof(struct index_value, count) == 4);
STABLE(offsetof(struct lpm_key, bank) == 4 && offsetof(struct lpm_key, space) == 5);
