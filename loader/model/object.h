/* What holds for one object of any kind: its size, key, name and validity. */
#pragma once

#include "model/objects.h"

#define MAX_CRH_IDS 131072
#define MAX_PSIDS 131072
#define MAX_VPN_OPTIONS 131072
#define MAX_LOCATORS 1024
#define MAX_NEIGHBORS 256
#define MAX_VPNS 16384

#define OBJECT_KEY_BYTES 128

/*
 * Keys are stored in maps, so this layout is fixed. Numbers are big-endian, a name has no
 * terminator unless one is shown, and zeros follow the first `length` bytes. The order of memcmp
 * over `bytes` is the order of a dump.
 *
 *   device       kind(1) name
 *   settings     kind(1)
 *   sid, remote  kind(1) context(4) addr(16)
 *   crh          kind(1) id(4)
 *   psid         kind(1) addr(16)
 *   vpn-option   kind(1) id(4)
 *   path         kind(1) policy 0 id
 *   route        kind(1) table(4) family(1), then addr(16) length(1), or dev for FAMILY_LAYER2;
 *                with selectors also stated(1) from(16) length(1) family(1) ipproto(1) sport(4)
 *                dport(4) dscp(1)
 *   locator      kind(1) family(1) addr(16) length(1)
 *   neighbor     the same
 *   vpn          kind(1) table(4)
 */
struct object_key {
	__u8 length;
	__u8 bytes[OBJECT_KEY_BYTES];
};

/* Reads only the kind and the key's fields, so a partly filled object will do. */
struct object_key object_key(const struct object *object);

/* The command that makes objects of @kind: "load", "set", "sid", "policy" and so on. */
const char *kind_name(enum kind kind);
/* The most objects of @kind that a configuration holds, and what to call them. */
__u32 kind_limit(enum kind kind);
const char *kind_plural(enum kind kind);
/* Without a path's segments. */
size_t kind_size(enum kind kind);

size_t object_size(const struct object *object);
/* A copy for free(), or NULL when memory runs out. */
struct object *object_clone(const struct object *object);
/* Compares every byte but those of `line` and `counter`. */
bool object_equal(const struct object *a, const struct object *b);

static inline bool object_is_learned(const struct object *object)
{
	return object->origin != ORIGIN_CONFIGURED;
}

/* The policy that a route, binding SID or PSID names, or NULL. */
const char *object_policy(const struct object *object);

struct object_text {
	char text[256];
};

/* For messages: "route 10.0.0.0/8 table 7". The string lives until the end of the statement. */
struct object_text object_label(const struct object *object);
#define OBJECT_LABEL(object) (object_label(object).text)

struct object_text prefix_text(const struct prefix *prefix);
#define PREFIX_TEXT(prefix) (prefix_text(prefix).text)

/* Every rule that needs no other object. */
int object_check(const struct object *object);

/* Names are UTF-8 with no spaces, control characters, `#`, `,` or `\`, so they need no quoting. */
int name_check(const char *name);
int device_name_check(const char *name);

/* The rules on a Path Segment, or on none, that need no knowledge of the SIDs. */
int psid_check_list(struct addr psid, enum encoding encoding, const struct addr *segments,
		    __u32 count);
