/* A bank's objects, each stored as its canonical line. */
#pragma once

#include "model/model.h"
#include "store/bank.h"

/* Stages the line of an object whose key has none. @ifindex is that of a layer 2 route. */
int lines_add(struct bank *bank, const struct object *object, __u32 counter, __u32 ifindex);
int lines_remove(struct bank *bank, const struct object *object);

/* What lines_add() was told about @object. */
int lines_counter(struct bank *bank, const struct object *object, __u32 *out);
int lines_ifindex(struct bank *bank, const struct object *object, __u32 *out);

/* The device that an object sends to or steers from, or NULL. */
const char *object_device(const struct object *object);

/* Passes each object whose object_device() is @device to @sink. */
int lines_naming(struct bank *bank, const char *device, object_sink sink, void *sink_data);

/* Passes each learned object to @sink, without reading any other. */
int lines_learned(struct bank *bank, object_sink sink, void *sink_data);
__u32 lines_learned_count(const struct bank *bank);

/* A model that reads on demand from whichever bank *@bank is at the time. */
int lines_view(struct bank **bank, struct model **out);

/* A plain model of the last whole commit. It needs no index, so @bank may be dirty. */
int lines_snapshot(struct bank *bank, struct model **out);
