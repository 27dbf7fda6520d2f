/* A growing array of items of one type. Starts as { 0 }. */
#pragma once

#include <errno.h>
#include <string.h>

#include "base/cleanup.h"

struct list {
	void *items;
	size_t count, capacity;
};

/* Returns 0 or -ENOMEM, and records no message. */
static inline int list_append(struct list *list, const void *item, size_t size)
{
	if (list->count == list->capacity) {
		size_t capacity = list->capacity ? 2 * list->capacity : 8;
		void *items = reallocarray(list->items, capacity, size);

		if (!items)
			return -ENOMEM;
		list->items = items;
		list->capacity = capacity;
	}
	memcpy((char *)list->items + list->count++ * size, item, size);
	return 0;
}

/* Unlike qsort(), it may be given an empty list, whose items are NULL. */
static inline void list_sort(struct list *list, size_t size,
			     int (*compare)(const void *, const void *))
{
	if (list->count)
		qsort(list->items, list->count, size, compare);
}

static inline void list_free(struct list *list)
{
	free(list->items);
	*list = (struct list){ 0 };
}

#define AUTO_LIST CLEANUP(list_free)

#define list_for_each(type, item, list)                \
	for (__typeof__(type) *(item) = (list)->items; \
	     (item) && (item) < (__typeof__(type) *)(list)->items + (list)->count; (item)++)
