/* The ioctl behind ethtool(8). */
#pragma once

/* @command is one of the structs of linux/ethtool.h. Returns 0 or a bare negative errno. */
int ethtool(const char *device, void *command);
