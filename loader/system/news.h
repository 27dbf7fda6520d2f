/* Tells that something has changed in the kernel, with no need to ask it again and again. */
#pragma once

#include <linux/rtnetlink.h>
#include <stdbool.h>

/* A descriptor that hears the RTMGRP_* @groups, or a negative errno. */
int news_open(unsigned int groups);

/* Has the kernel discard the news of all other routes, which a routing daemon makes without end. */
int news_keep_only_local_routes(int fd);

/* Whether there has been news since the last call. It does not block. */
bool news_take(int fd);
