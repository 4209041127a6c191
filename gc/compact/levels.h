/* The levels that cache-conscious clustering aims at. */
#pragma once

#include "alloc/sys/base.h"
#include "alloc/sys/settings.h"

typedef struct {
    cluster_levels hierarchy; /* CC-HC: the setting, or else from the machine */
    cluster_levels line;      /* CC-CL */
    cluster_levels page;      /* PC-CL */
} level_choices;

extern INTERNAL level_choices machine_levels;

/* Asks libc, so the world must be running. */
void levels_choose(void);
