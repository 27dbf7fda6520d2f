/* The machine's CPUs. */
#pragma once

/*
 * One more than the highest number of a CPU that can take packets, or a negative errno. A virtual
 * machine often has many more possible CPUs, which are only empty sockets.
 */
int cpus_needed(void);
