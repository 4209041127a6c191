/* Checks of our own state. REQUIRE is in every build, and INVARIANT only in a debug one. */
#pragma once

#include "alloc/sys/base.h"
#include "alloc/sys/output.h"

#ifdef NDEBUG
#define DEBUG_CHECKS false
#else
#define DEBUG_CHECKS true
#endif

#define REQUIRE(condition)                                                                         \
    (likely(condition)                                                                             \
         ? (void)0                                                                                 \
         : output_fatal("broken invariant at %s:%d: %s", __FILE__, __LINE__, #condition))
#define INVARIANT(condition) (DEBUG_CHECKS ? REQUIRE(condition) : (void)0)
