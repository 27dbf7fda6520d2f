/* The headers that a tunnel pushes. */
#pragma once

#include "compile/draft.h"
#include "encode/encode.h"

/* Adds the struct encap of @request and the tunnel's service to the arena. */
int encap_add(struct draft *draft, const struct stored_tunnel *tunnel,
	      const struct sid_directory *directory, struct encode_request request, __u32 counter,
	      arena_ref *out);
