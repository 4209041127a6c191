/* The kernel's monotonic clock. It is not read through libc, whose function a preloaded library may
 * have replaced with one that allocates, or that stops time. */
#pragma once

#include <stdint.h>

#define NS_PER_MS     UINT64_C(1000000)
#define NS_PER_SECOND 1000000000

uint64_t clock_ns(void);

/* How far that may be behind, which it is only in a sandbox. */
uint64_t clock_lag_ns(void);

/* Good to a few milliseconds, and cheaper. */
uint64_t clock_coarse_ms(void);
