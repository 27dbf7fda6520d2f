/*
 * One of the two copies of a node's configuration, with changes staged in the loader's memory.
 * A fresh bank starts empty, whatever the kernel holds, and needs no node until it is written.
 */
#pragma once

#include "store/arena.h"
#include "store/maps.h"
#include "store/trie.h"

/* In the order of writing: the edge filter knows a SID before the SID exists. */
enum trie_id {
	TRIE_GUARDS,
	TRIE_NAMES,
	TRIE_SIDS,
	TRIE_ROUTES,
	TRIE_INDEX,
	TRIE_COUNT,
};

struct bank {
	struct node *node;	  /* or NULL */
	struct bank_meta *stored; /* the kernel's, or NULL */
	__u32 number;
	bool fresh;
	struct bank_meta meta; /* what `stored` will be */
	struct settings settings;
	struct arena arena;
	struct trie tries[TRIE_COUNT];
};

/* The bank that packets use. */
void bank_init_live(struct bank *bank, struct node *node, struct store_meta *meta);

/* A fresh bank to replace it. Both @node and @meta may be NULL. */
void bank_init_fresh(struct bank *bank, struct node *node, struct store_meta *meta);

/* Takes a zeroed struct too. */
void bank_free(struct bank *bank);

/* Writes the staged changes of the live bank. A failure may leave it dirty. */
int bank_commit(struct bank *bank);

/* The same for changes that touch no line, and so are whole at every step. */
int bank_write(struct bank *bank);

/* Writes a fresh bank, and makes it the live one in a single store. */
int bank_publish(struct bank *bank);

/* Frees what the kernel holds in the bank that packets do not use. */
int bank_clear_spare(struct node *node, struct store_meta *meta);

/* Makes the programs forget what they have cached. */
void bank_flush_caches(const struct bank *bank);

/* The key of an entry of gsrv6_names that goes by its id. */
static inline struct lpm_key bank_name_key(const struct bank *bank, enum name_space space, __u32 id)
{
	return lpm_key(bank->number, space, id, (struct addr){ 0 }, 0);
}
