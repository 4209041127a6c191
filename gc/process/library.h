/* Starting either library. */
#pragma once

#include "alloc/sys/base.h"

/* Each library defines this. */
extern INTERNAL const bool library_serves_malloc;

/* The constructor's work, for a caller that cannot wait for it. Later calls do nothing. */
void library_start(void);
