/*
 * Our tc filters. On the loopback device they sit in a chain that no packet reaches, and only hold
 * the programs.
 */
#pragma once

#include "store/maps.h"
#include "system/link.h"

extern const struct link loopback_link;

/* Gives the id of the program that the filter runs, or 0 where there is no such filter. */
int filter_find(const struct link *link, enum program program, __u32 *id);

/* Adds the filter beside those of others, or swaps its program. PROGRAM_INGRESS goes first. */
int filter_put(const struct link *link, enum program program, int fd);

int filter_remove(const struct link *link, enum program program);

/* Also removes the qdisc, if we made it and nobody else has come to use it. */
int filters_remove_all(const struct link *link);

/* A descriptor of the program that the loopback device holds; or -ENOENT, with no message. */
int filter_open_held(enum program program);

/* The same for a tc program of @node, which owns the descriptor. Any failure has a message. */
int node_program(struct node *node, enum program program);
