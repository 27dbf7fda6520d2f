/* The steps of node/reload.h that concern devices. Each does nothing where nothing is amiss. */
#pragma once

#include "attach/devices.h"
#include "base/error.h"

struct restore_note {
	char text[256];
};

/* Starts as { 0 }. Both lists hold struct restore_note. */
struct restore_report {
	struct list repairs, failures;
};

void restore_report_free(struct restore_report *report);
void restore_note(struct list *notes, const char *format, ...) PRINTF(2);

/*
 * Gives each recorded device that exists its entry and the tc program, which are all that `edge`
 * and `table` need. Appends a struct device to @incomplete for each that may lack more, for
 * attach_begin(). One device's failure goes to @report, and stops no other.
 *
 * Sets *@must_commit where an `oif` or a route's `dev` waits for a commit to find its device.
 */
int restore_devices(struct node *node, struct tables *tables, struct restore_report *report,
		    struct list *incomplete, bool *must_commit);

/* attach_sync() for every device, with a report of what it changes. */
int restore_rest(struct node *node, struct tables *tables, struct restore_report *report);
