/* Between this project's SIDs and the behaviour codes and structures that protocols carry. */
#pragma once

#include "wire/advertised.h"

/* Sets the action, packing and flavours. False for a code that no action here has. */
bool behavior_of_code(__u16 code, struct behavior *out);

/*
 * The `remote` that describes @advertised, with no name and no origin. It has a structure only
 * where the four lengths total 128 (RFC 9800, 6.1) and suit the flavour; otherwise it is a /128
 * that travels whole. A SID that must be discarded, for its address or by the C flag's rule, is
 * bad input.
 */
int remote_of_advertised(const struct advertised_sid *advertised, struct sid *out);

/* The reverse, for a local or remote SID. What has no code is BEHAVIOR_OPAQUE. */
struct advertised_sid advertised_of_sid(const struct sid *sid, const struct code_points *codes);
