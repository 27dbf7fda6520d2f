/*
 * The XDP program again, with no call that resizes a frame: it hands such packets on to tc.
 *
 * Newer kernels let a program that has such a call into a dispatcher only if the stub that it
 * replaces has one too, and libxdp's has none. They count dead code as well, so a constant that the
 * loader sets would not do.
 */
#define XDP_FIXED_SIZE
#include "xdp.bpf.c" /* NOLINT(bugprone-suspicious-include) */
