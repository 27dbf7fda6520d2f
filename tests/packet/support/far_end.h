/*
 * Real frames through the far ends of the lab's links, for what a test run cannot show: a VLAN tag
 * that the kernel has taken off, and several packets made of one. Only what tc sends arrives there.
 */
#pragma once

#include "lab.h"

/* Starts to collect what the router sends on @link. */
int far_end_listen(enum link link);
void far_end_send(enum link link, struct packet frame);

/* The next frame that is not the kernel's own multicast, with its VLAN tag in place. */
struct packet far_end_receive(int listener);
void assert_same_packet(struct packet got, struct packet expected);
