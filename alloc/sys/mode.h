/* What ROOST_GC and ROOST_PROFILE mean for the rest of Roost. Code asks for the trait that it
 * depends on, never for a mode by name, so a new mode is a new row in mode.c. */
#pragma once

#include "alloc/sys/base.h"
#include "alloc/sys/settings.h"

/* All false is plain malloc. */
typedef struct {
    /* The program knows nothing of the collector. So all of its threads are stopped, all of its
     * memory is a root, and the wrappers hide the stops from it. */
    bool traces_malloc;
    bool keeps_garbage; /* no collection runs */
    bool ignores_free;
    bool reports_leaks;
    bool profiles;
} mode_traits;

/* Written by mode_choose, before the first block is handed out. */
extern INTERNAL mode_traits mode;

void mode_choose(const roost_settings *from);

/* Whether there will be leak reports or profiles. */
static inline bool mode_inspects(void)
{
    return mode.reports_leaks || mode.profiles;
}
