/* Putting back whatever `load` put in the kernel. On a healthy node it only reads. */
#pragma once

#include "attach/restore.h"

/*
 * The steps that the kernel has refused, which are dear and make news of their own. Whoever reloads
 * after each piece of news keeps this, so that they are left out until it is emptied. Starts as { 0
 * }.
 */
struct reload_refusals {
	struct list devices; /* the __u32 index of each that could not get its mode */
	bool programs;	     /* new ones could not be swapped in */
};

void reload_refusals_free(struct reload_refusals *refusals);

static inline bool reload_was_refused(const struct reload_refusals *refusals)
{
	return refusals->devices.count || refusals->programs;
}

/*
 * Takes the node's lock, and repairs all that it can: a failure that concerns one device only goes
 * to
 * @report. Gives -ENOENT where there is no data plane.
 */
int reload(struct reload_refusals *refusals, struct restore_report *report);
