/* Weak links: words that are cleared when their target dies. All need the collector's lock. */
#pragma once

#include "gc/heap/precise.h"

typedef enum {
    LINK_SHORT, /* cleared once the target is unreachable */
    LINK_LONG,  /* cleared once no finalizer can reach it either */
    LINK_SORTS,
} link_sort;

typedef enum { LINK_DONE, LINK_DUPLICATE, LINK_NO_MEMORY, LINK_NOT_FOUND } link_outcome;

/* A duplicate takes the new target. */
link_outcome weak_register(link_sort sort, void **link, const void *target);
link_outcome weak_move(link_sort sort, void **link, void **new_link);
bool weak_unregister(link_sort sort, void **link);

size_t weak_count(link_sort sort);

/* During a collection: clears and forgets the links whose targets are unmarked. */
void weak_clear_dead(link_sort sort);

/* When marking is over: forgets the links that lie in unmarked blocks. */
void weak_forget_orphans(void);

/* Any marker may ask. */
bool weak_is_link(const void *word);

/* Before blocks move: pins each target whose link is in a form that could not be updated. */
void weak_pin_disguised_targets(void);

/* After they have, while the originals can still be found. */
void weak_follow(relocation *new_address);
