#include "system/offload.h"

#include <linux/ethtool.h>

#include "system/ethtool.h"

#define FEATURE_BLOCKS 2 /* of 32 bits; ETHTOOL_SFEATURES wants all that the kernel has */

int offload_get(const char *device, struct offloads *out)
{
	struct ethtool_value checksum = { .cmd = ETHTOOL_GTXCSUM }, gro = { .cmd = ETHTOOL_GGRO };
	int err = ethtool(device, &checksum) ?: ethtool(device, &gro);

	if (!err)
		*out = (struct offloads){ .tx_checksum = checksum.data, .gro = gro.data };
	return err;
}

int offload_requested(const char *device, __u64 *out)
{
	struct {
		__u32 cmd, size;
		struct ethtool_get_features_block blocks[FEATURE_BLOCKS];
	} get = { .cmd = ETHTOOL_GFEATURES, .size = FEATURE_BLOCKS };
	int err = ethtool(device, &get);

	if (!err)
		*out = (__u64)get.blocks[1].requested << 32 | get.blocks[0].requested;
	return err;
}

int offload_stop_checksums(const char *device, __u64 *cleared)
{
	struct ethtool_value off = { .cmd = ETHTOOL_STXCSUM };
	__u64 before = 0, after = 0;
	int err = offload_requested(device, &before);

	if (!err)
		err = ethtool(device, &off) ?: offload_requested(device, &after);
	if (!err)
		*cleared |= before & ~after;
	return err;
}

int offload_restore(const char *device, __u64 cleared)
{
	__u32 low = (__u32)cleared, high = cleared >> 32;
	struct {
		__u32 cmd, size;
		struct ethtool_set_features_block blocks[FEATURE_BLOCKS];
	} set = { ETHTOOL_SFEATURES, FEATURE_BLOCKS, { { low, low }, { high, high } } };

	return cleared ? ethtool(device, &set) : 0;
}
