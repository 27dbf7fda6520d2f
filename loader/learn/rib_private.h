/* What the files behind rib.h share. */
#pragma once

#include "learn/rib.h"
#include "learn/slots.h"

/* A policy's identity (RFC 9256, 2.1), with no padding. */
struct policy_key {
	struct addr endpoint;
	__u32 color;
	__u32 family; /* enum family */
};

/* Starts as { 0 }. */
struct steering {
	struct list configured; /* struct colored_policy */
	struct hash names;	/* the policy that each struct policy_key picks */
	bool outdated;		/* a policy has come or gone since `names` was filled */
};

struct rib {
	struct slots remotes, policies, bindings, routes;
	struct steering steering;
	struct list imports;	  /* struct vpn_import, in order */
	struct hash own_prefixes; /* the key of the route for each prefix that a `vpn` advertises */
	struct list sources;	  /* struct rib_source * */
	rib_reporter report;
	void *report_data;
};

struct rib_source {
	struct rib *rib;
	void *owner;
	struct rib_speaker speaker;
	struct hash routes; /* struct heard, by family and id */
	__u32 stale;
	__u64 load; /* the SIDs, segments and route targets of all of them */
};

/* One route of one source. */
struct heard {
	struct list claims; /* struct claim * */
	struct vpn_route *vpn;
	__u64 stale_until; /* 0 while it is fresh */
	__u32 load;
	enum bgp_family family;
};

/* Passes on error_text(), if @err is bad input, and then gives 0. */
int rib_complain(const struct rib_source *source, int err);

/* After a change of what the `vpn` objects import. */
int source_import_again(struct rib_source *source);

/* The part of BGP's choice between routes that a client of reflectors needs. */
struct route_rank {
	__u32 local_pref, as_path_length, med;
	struct originator originator;
};

struct route_rank rank_of(const struct rib_source *source, const struct bgp_attributes *attributes);
/* Negative where @a is better. */
int rank_compare(const struct route_rank *a, const struct route_rank *b);

/* ---- rib_sids.c: remote and binding SIDs ---- */

/* A claim with no holder yet, or one that others have for the same. NULL when memory runs out. */
struct claim *sid_claim(struct slots *slots, const struct sid *sid);
int sids_hear(struct rib_source *source, const char *node, const struct advertised_sid *sids,
	      size_t count, struct heard *heard);
int sid_judge(void *rib, struct slot *slot, struct verdict *out);

/* ---- rib_candidates.c and rib_policies.c ---- */

/* What a claim on a policy holds: `count` whole paths follow it. */
struct candidate {
	struct route_rank rank;
	__u32 distinguisher;
	__u32 count;
	struct sid binding; /* its length is 0 where there is none */
	__u64 paths[];
};

int candidate_hear(struct rib_source *source, const struct bgp_route *route,
		   const struct bgp_attributes *attributes, struct heard *heard);

static inline struct policy_key policy_key(__u32 color, const struct prefix *endpoint)
{
	return (struct policy_key){ endpoint->addr, color, endpoint->family };
}

/* @data is the RIB. */
int policy_judge(void *data, struct slot *slot, struct verdict *out);

/* ---- rib_steering.c: from a route's colours to a policy ---- */

int steering_configure(struct steering *steering, struct model *model);
int steering_refresh(struct steering *steering, const struct slots *learned);
/* @colors are in falling order. NULL where no policy suits. */
const char *steering_choose(const struct steering *steering, const struct bgp_color *colors,
			    size_t count, const struct prefix *next_hop);
void steering_free(struct steering *steering);

/* ---- rib_vpn.c ---- */

/* Sets *@changed where routes have to be imported again. */
int vpn_configure(struct rib *rib, struct model *model, bool *changed);
int vpn_hear(struct rib_source *source, const struct bgp_route *route,
	     const struct bgp_attributes *attributes, struct heard *heard);
/* Makes the claims of a route that has none. */
int vpn_import(struct rib *rib, struct heard *heard);

struct route_judgement {
	const struct rib *rib;
	struct route route; /* room for the verdict */
};

/* @data is a struct route_judgement. */
int route_judge(void *data, struct slot *slot, struct verdict *out);
