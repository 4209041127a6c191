/* How much of a range is in memory, as a share from 0 to 1 of the OS pages that it touches. */
#pragma once

#include "alloc/sys/base.h"

#define RESIDENCY_UNKNOWN (-1.0)

double residency_share(span range);

/* Leaves out the kernel's page of zeros, and what is shared with a forked process. */
double residency_private_share(span range);
