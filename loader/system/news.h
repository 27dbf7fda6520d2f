/* Tells that something has changed in the kernel, with no need to ask it again and again. */
#pragma once

#include <linux/rtnetlink.h>
#include <stdbool.h>

/* A descriptor that hears the RTMGRP_* @groups, or a negative errno. */
int news_open(unsigned int groups);

/* Whether there has been news since the last call. It does not block. */
bool news_take(int fd);
