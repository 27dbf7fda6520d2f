/*
 * The maps' pins, for bpftool: /sys/fs/bpf/gsrv6/COOKIE/MAP, where COOKIE is the namespace's.
 * Nothing is found through them, so they cannot fail a command.
 *
 * A folder starts with a symbolic link, `anchor`, that holds the anchor program's id. Once that
 * program has gone the namespace has too, and anyone may remove the folder.
 */
#pragma once

#include "store/maps.h"

/* Adds what is missing, if a BPF file system is mounted there. */
void pins_add(struct node *node);

/* Removes this namespace's folder, and those of dead ones. */
void pins_remove(void);
