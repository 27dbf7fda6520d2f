#include "system/driver.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <stdio.h>

#include "system/ethtool.h"
#include "system/netlink.h"

/* From linux/netdev.h. */
#define NETDEV_FAMILY "netdev"
#define NETDEV_GET 1
#define NETDEV_IFINDEX 1
#define NETDEV_XDP_FEATURES 3

static void start_request(struct netlink_request *request, __u16 family, __u8 command)
{
	struct genlmsghdr *header = netlink_start(request, family, 0, sizeof(*header));

	request->bus = NETLINK_GENERIC;
	header->cmd = command;
	header->version = 1;
}

static int read_family(const struct nlmsghdr *message, void *family)
{
	const struct nlattr *attributes[CTRL_ATTR_FAMILY_ID + 1];

	netlink_parse(message, GENL_HDRLEN, attributes, CTRL_ATTR_FAMILY_ID);
	if (!attributes[CTRL_ATTR_FAMILY_ID])
		return -ENOENT;
	*(__u16 *)family = mnl_attr_get_u16(attributes[CTRL_ATTR_FAMILY_ID]);
	return 0;
}

static int read_abilities(const struct nlmsghdr *message, void *abilities)
{
	const struct nlattr *attributes[NETDEV_XDP_FEATURES + 1];

	netlink_parse(message, GENL_HDRLEN, attributes, NETDEV_XDP_FEATURES);
	if (!attributes[NETDEV_XDP_FEATURES])
		return -ENOENT;
	*(__u64 *)abilities = mnl_attr_get_u64(attributes[NETDEV_XDP_FEATURES]);
	return 0;
}

static int ask_abilities(__u32 ifindex, __u64 *abilities)
{
	struct netlink_request request;
	__u16 family = 0;
	int err;

	start_request(&request, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
	mnl_attr_put_strz(&request.header, CTRL_ATTR_FAMILY_NAME, NETDEV_FAMILY);
	err = netlink_send(&request, read_family, &family);
	if (err)
		return err;
	start_request(&request, family, NETDEV_GET);
	mnl_attr_put_u32(&request.header, NETDEV_IFINDEX, ifindex);
	return netlink_send(&request, read_abilities, abilities);
}

struct driver driver_of(const struct link *link)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };
	struct ethtool_value flags = { .cmd = ETHTOOL_GFLAGS };
	struct driver driver = { 0 };

	if (!ethtool(link->name, &info))
		snprintf(driver.name, sizeof(driver.name), "%s", info.driver);
	if (!ethtool(link->name, &channels))
		driver.channels = channels.combined_count;
	driver.lro = !ethtool(link->name, &flags) && (flags.data & ETH_FLAG_LRO);
	driver.states_abilities = !ask_abilities(link->ifindex, &driver.abilities);
	return driver;
}
