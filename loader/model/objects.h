/*
 * The objects of a configuration, as the user states them.
 *
 * object_equal() compares bytes, so a new field cannot be left out of it. In return, every byte of
 * an object must be defined:
 *  - Padding is spelled out as `unused`, and the compiler refuses any other.
 *  - An object starts from an initialiser or from zeroed memory.
 *  - A string ends in zeros up to the end of its array, as strncpy() leaves it.
 *  - The items of an array past its count are zero.
 */
#pragma once

#include <linux/rtnetlink.h>

#include "layout.h"
#include "selector_rules.h"

#define NAME_BYTES 64
#define DEVICE_NAME_BYTES 16

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wpadded"

/* In the order of a dump. These values are stored in maps: append only. */
enum kind {
	KIND_DEVICE,
	KIND_SETTINGS,
	KIND_SID,
	KIND_REMOTE,
	KIND_CRH,
	KIND_PSID,
	KIND_VPN_OPTION,
	KIND_PATH,
	KIND_ROUTE,
	KIND_LOCATOR,
	KIND_NEIGHBOR,
	KIND_VPN,
	KIND_COUNT,
};

/* Where an object comes from. All but the first are learned by `run`. */
enum object_origin {
	ORIGIN_CONFIGURED,
	ORIGIN_BGP_LS,
	ORIGIN_SR_POLICY,
	ORIGIN_L3VPN,
};

/* The first member of every object. */
struct object {
	enum kind kind;
	__u32 line;    /* in the file that it came from, or 0 */
	__u32 counter; /* set by the data plane for a SID, path or PSID; else 0 */
	enum object_origin origin;
};

struct prefix {
	struct addr addr;
	__u32 length;
	__u32 family; /* enum family */
};

static inline bool prefix_equal(const struct prefix *a, const struct prefix *b)
{
	return addr_equal(a->addr, b->addr) && a->length == b->length && a->family == b->family;
}

enum attach_mode {
	ATTACH_AUTO,
	ATTACH_NATIVE,
	ATTACH_GENERIC,
	ATTACH_TC,
	ATTACH_PEER,
};

/* One device of a `load` line. Key: name. */
struct device {
	struct object object;
	char name[DEVICE_NAME_BYTES];
	enum attach_mode mode;
	bool edge;
	bool shared;
	__u8 unused[2];
	__u32 table; /* 0 where there is no tenant */
};

/* An IS-IS system ID. All zeros is "left out". */
struct system_id {
	__u8 bytes[6];
};

enum toggle {
	TOGGLE_UNSET,
	TOGGLE_ON,
	TOGGLE_OFF,
};

/* The code points that no registry has assigned. */
struct code_points {
	enum toggle c_flag;	/* off: neither sent nor read */
	__u32 c_flag_node;	/* a mask in the 16 flags of the SRv6 capabilities */
	__u8 c_flag_end;	/* a mask in the flags of an End SID */
	__u8 sid_encoding_type; /* a sub-TLV of an SR Policy's segment list */
	__u8 vlsid_type;	/* in IS-IS */
	__u8 unused[1];
};

/* Every `set`; a model has at most one. Zero stands for "not set". */
struct node_settings {
	struct object object;
	struct addr source;
	struct addr router_id; /* an IPv4 address */
	struct system_id system_id;
	__u8 hop_limit;
	__u8 psid_flag;
	__u32 sbfd_discriminator;
	__u32 as;
	__u32 stale_time; /* in seconds */
	struct code_points codes;
	__u32 icmp_rate;
	bool has_icmp_rate;
	__u8 outer_dscp; /* OUTER_DSCP_COPY, or OUTER_DSCP_FIXED with the value */
	__u8 unused[6];
	__u32 domain_count;
	struct prefix domain[MAX_DOMAIN_PREFIXES];
};

#define OUTER_DSCP_COPY 0x40
#define OUTER_DSCP_FIXED 0x80
#define ICMP_RATE_MOST 1000000

#define HOP_LIMIT_DEFAULT 64
#define STALE_TIME_DEFAULT 120
#define STALE_TIME_MOST 86400
#define C_FLAG_NODE_DEFAULT 0x2000
#define C_FLAG_END_DEFAULT 0x10
#define SID_ENCODING_TYPE_DEFAULT 126
#define VLSID_TYPE_DEFAULT 250

/* Those of @settings, with a default for each that is not set. */
static inline struct code_points code_points_of(const struct node_settings *settings)
{
	const struct code_points *set = &settings->codes;

	return (struct code_points){
		.c_flag = set->c_flag ?: TOGGLE_ON,
		.c_flag_node = set->c_flag_node ?: C_FLAG_NODE_DEFAULT,
		.c_flag_end = set->c_flag_end ?: C_FLAG_END_DEFAULT,
		.sid_encoding_type = set->sid_encoding_type ?: SID_ENCODING_TYPE_DEFAULT,
		.vlsid_type = set->vlsid_type ?: VLSID_TYPE_DEFAULT,
	};
}

/* KIND_SID or KIND_REMOTE. Key: addr and context. */
struct sid {
	struct object object;
	struct addr addr;
	__u8 length;
	__u8 nodelen;
	bool has_action; /* a remote SID may leave it out, and is then taken for End */
	struct behavior behavior;
	__u32 context;
	__u32 table;	      /* as typed; 0 where left out */
	struct addr next_hop; /* nh6, or nh4 for End.DX4 */
	struct prefix block;
	char oif[DEVICE_NAME_BYTES];
	char name[NAME_BYTES];	   /* a binding SID's policy, or a remote SID's node */
	struct system_id adjacent; /* the router that a local End.X leads to, for advertising */
	__u8 unused[2];
};

/* Key: id. */
struct crh {
	struct object object;
	__u32 id;
	__u8 unused[4];
	struct addr addr;
	struct addr next_hop; /* or zero */
	char oif[DEVICE_NAME_BYTES];
};

/* Key: addr. */
struct psid {
	struct object object;
	struct addr addr;
	char name[NAME_BYTES];
	char reverse[NAME_BYTES]; /* the policy that answers to probes take, or empty */
};

/* Key: id. */
struct vpn_option {
	struct object object;
	__u32 id;
	__u32 table;
};

enum encoding {
	ENCODING_AUTO,
	ENCODING_PLAIN,
	ENCODING_VERBATIM,
	ENCODING_CSRH,
	ENCODING_VLSID,
	ENCODING_CRH16,
	ENCODING_CRH32,
};

#define PATH_ID_DEFAULT "main"
#define PREFERENCE_DEFAULT 100
#define WEIGHT_DEFAULT 1
#define SBFD_INTERVAL_DEFAULT 100
#define SBFD_MULTIPLIER_DEFAULT 3
#define SBFD_HOLDDOWN_DEFAULT 3000
#define SBFD_MILLISECONDS_MOST 3600000

/* All zeros on a path that is not watched. */
struct path_sbfd {
	__u32 discriminator; /* the reflector's */
	__u32 interval;	     /* in milliseconds */
	__u32 holddown;	     /* in milliseconds */
	__u8 multiplier;
	__u8 unused[3];
};

enum fallback {
	FALLBACK_DROP,
	FALLBACK_SERVICE,
};

/* What belongs to a whole policy, though any of its lines may state it. Zero is "left out". */
struct policy_traits {
	struct addr endpoint;
	__u32 color;
	enum fallback fallback;
	bool has_fallback;
	__u8 unused[7];
};

/* Who made a learned candidate path (RFC 9256, 2.4). */
struct originator {
	__u32 as;
	__u32 router_id;
};

/* One `policy` line. Key: policy and id. */
struct path {
	struct object object;
	char policy[NAME_BYTES];
	char id[NAME_BYTES];
	enum encap_mode mode;
	enum encoding encoding;
	struct addr psid; /* or zero */
	__u32 preference;
	__u32 weight;
	struct path_sbfd sbfd;
	struct policy_traits traits; /* of this line alone; struct policy has those in force */
	/* A learned path is one list of the candidate that these two name. */
	struct originator originator;
	__u32 distinguisher;
	__u32 count;
	struct addr segments[];
};

/* Key: prefix, table and selectors; with FAMILY_LAYER2, dev. */
struct route {
	struct object object;
	struct prefix prefix;
	struct selectors selectors;
	char dev[DEVICE_NAME_BYTES];
	char policy[NAME_BYTES]; /* or empty */
	struct addr service;	 /* or zero */
	__u32 table;		 /* 0 where there is no tenant */
	__u32 vpn_option;
	bool has_vpn_option;
	bool is_exception; /* `kernel`: it has no policy or service, and is not steered */
	__u8 unused[6];
};

/* Key: prefix. */
struct locator {
	struct object object;
	struct prefix prefix;
	__u32 metric;
	__u8 algorithm;
	__u8 unused[3];
};

/* What a BGP session carries; each stands for its IPv4 and IPv6 families. */
enum neighbor_family {
	NEIGHBOR_SR_POLICY = 1 << 0,
	NEIGHBOR_BGP_LS = 1 << 1,
	NEIGHBOR_L3VPN = 1 << 2,
	NEIGHBOR_ALL_FAMILIES = (1 << 3) - 1,
};

#define BGP_PORT 179
#define HOLD_TIME_DEFAULT 90
#define ROUTE_LIMIT_DEFAULT 500000
#define PASSWORD_BYTES 81

/* Key: address. Whatever is left out has its default here. */
struct neighbor {
	struct object object;
	struct prefix address; /* of full length */
	struct prefix local;   /* this node's end; an addr of zero leaves it to the kernel */
	__u32 as;
	__u32 port;	 /* the neighbour's, or with `passive` the one to listen on */
	__u32 hold_time; /* in seconds; 0, or at least 3 */
	__u32 limit;	 /* of the routes that it may send, in all families together */
	__u32 families;	 /* enum neighbor_family */
	bool passive;
	char password[PASSWORD_BYTES];
	__u8 unused[2];
};

/* A route distinguisher (RFC 4364) or a route target (RFC 4360), as its 8 bytes travel. */
struct vpn_tag {
	__u8 bytes[8];
};

#define MAX_ROUTE_TARGETS 16
#define MAX_VPN_SERVICES 2
#define MAX_VPN_PREFIXES 256

struct route_targets {
	__u32 count;
	struct vpn_tag items[MAX_ROUTE_TARGETS];
};

/* Key: table. */
struct vpn {
	struct object object;
	__u32 table; /* as typed, so 254 for main; see vpn_tenant() */
	struct vpn_tag rd;
	struct route_targets imports, exports;
	__u32 service_count; /* two where IPv4 and IPv6 have a SID each */
	__u32 prefix_count;
	__u8 unused[4];
	struct addr services[MAX_VPN_SERVICES];
	struct prefix prefixes[MAX_VPN_PREFIXES];
};

#pragma GCC diagnostic pop

/* The `table` of the routes that @vpn imports. */
static inline __u32 vpn_tenant(const struct vpn *vpn)
{
	return vpn->table == RT_TABLE_MAIN ? 0 : vpn->table;
}

/* as_sid(object) and so on, for an object whose kind is known. */
#define DEFINE_CAST(name, type)                                            \
	static inline const struct type *name(const struct object *object) \
	{                                                                  \
		return (const struct type *)object;                        \
	}

DEFINE_CAST(as_device, device)
DEFINE_CAST(as_settings, node_settings)
DEFINE_CAST(as_sid, sid)
DEFINE_CAST(as_crh, crh)
DEFINE_CAST(as_psid, psid)
DEFINE_CAST(as_vpn_option, vpn_option)
DEFINE_CAST(as_path, path)
DEFINE_CAST(as_route, route)
DEFINE_CAST(as_locator, locator)
DEFINE_CAST(as_neighbor, neighbor)
DEFINE_CAST(as_vpn, vpn)
