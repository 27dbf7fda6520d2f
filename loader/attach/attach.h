/*
 * Putting the programs on devices, and keeping the kernel in step with the configuration.
 *
 * A changing command runs: node_open(), attach_begin() if it loads devices, the commit of the
 * tables, attach_end(), and attach_sync(). After a failure it calls node_abandon().
 */
#pragma once

#include "model/objects.h"
#include "store/maps.h"

struct tables;
struct attachment;

/*
 * Attaches the programs to all of @devices or to none, and stores them in @tables with the
 * tables' next commit. tables_error_line() tells which one failed.
 */
int attach_begin(struct node *node, struct tables *tables, const struct device *const *devices,
		 size_t count, struct attachment **out);

/* Makes the change final if @keep, else puts every device back as it was. Takes NULL. */
void attach_end(struct attachment *attachment, bool keep);

/*
 * After any commit, which is in force without it: refreshes the devices' entries and the pins, and
 * removes the egress hooks and routing rules that are no longer needed.
 */
int attach_sync(struct node *node, struct tables *tables);

/* After a failed commit: removes the egress hooks and routing rules that were added for it. */
int attach_withdraw(struct node *node, struct tables *tables);

/* Detaches the named devices, present or gone, and commits their removal. */
int attach_remove(struct tables *tables, char *const *names, size_t count);

/* Removes every program, rule and pin of this namespace, of whichever build. */
int attach_destroy(void);

/* Restores every device's settings, and destroys the data plane. @tables may be NULL. */
int attach_remove_all(struct tables *tables);
