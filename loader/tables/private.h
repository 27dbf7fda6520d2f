/* What the files behind tables.h share. */
#pragma once

#include "compile/passes.h"
#include "tables/tables.h"

struct staged_device {
	char name[DEVICE_NAME_BYTES];
	__u32 ifindex; /* 0 where it gets no entry */
	union name_value value;
};

struct tables {
	struct node *node;
	struct store_meta *meta;   /* mapped */
	struct liveness *liveness; /* mapped */
	struct counters counters;
	struct bank live;
	/* Where a killed commit left the live bank dirty: its last whole state, not yet written. */
	struct draft recovered;
	struct bank *view;	    /* `live`, or the bank of `recovered` */
	struct model *model;	    /* reads `view` */
	struct list staged_devices; /* struct staged_device, for the next commit */
	struct draft replacement;   /* of tables_replace(), if its bank is `fresh` */
	__u32 error_line;
	bool lenient; /* see tables_set_lenient() */
	int broken;   /* why `view` could not be read again after a change, or 0 */
};

/* Points `view` at what the kernel holds now. */
int tables_reread(struct tables *tables);

/* Drafts a fresh bank from the live one's lines alone. */
int tables_redraft(struct tables *tables, struct draft *draft);

/* Copies the live bank's device entries and blobs into a fresh bank. */
int tables_carry_devices(struct tables *tables, struct bank *fresh);
