/* Putting the programs on devices, and keeping the kernel in step with the configuration. */
#pragma once

#include "model/model.h"
#include "store/maps.h"

struct tables;
struct attachment;

/*
 * Attaches the programs to all of @devices or to none, and stores them in @tables with the
 * tables' next commit. tables_error_line() tells which one failed.
 */
int attach_begin(struct node *node, struct tables *tables, const struct object_list *devices,
		 struct attachment **out);

/* Writes one line if a device runs in another mode than the one it was given. Takes NULL. */
void attach_describe_fallback(const struct attachment *attachment, char *text, size_t size);

/* Makes the change final if @keep, else puts every device back as it was. Takes NULL. */
void attach_end(struct attachment *attachment, bool keep);

/*
 * After any commit, which is in force without it: removes the routing rules that are no longer
 * needed, and renews the pins. If tables_devices_dirty(), it also refreshes each device's entry and
 * egress hook.
 */
int attach_sync(struct node *node, struct tables *tables);

/* After a failed commit: removes the egress hooks and routing rules that were added for it. */
int attach_withdraw(struct node *node, struct tables *tables);

/* Detaches the named devices, present or gone, and deletes them from tables_model(). */
int attach_remove(struct tables *tables, char *const *names, size_t count);

/* Removes every program, rule and pin of this namespace, of whichever build. */
int attach_destroy(void);

/* Restores every device's settings, and destroys the data plane. @tables may be NULL. */
int attach_remove_all(struct tables *tables);
