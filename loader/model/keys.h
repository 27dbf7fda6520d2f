/* The forms that an object's key takes. For this folder only. */
#pragma once

#include "model/object.h"

/* Both functions take the field that holds the key, or the object where several fields do. */
struct key_type {
	/* Appends the stored form, which object.h lays out. */
	void (*store)(struct object_key *key, const void *field);
	/* Appends a space and the words that name the object in a message. */
	void (*label)(struct object_text *out, const void *field);
};

/* Of one field. */
extern const struct key_type key_number, key_address, key_prefix, key_host, key_device;
/* Of several. */
extern const struct key_type key_sid, key_path, key_route;
