/* The lock on the loader's list of objects, which dl_iterate_phdr takes. glibc's fork ignores it,
 * so a child's collection would wait for ever for a thread that the child does not have. We cannot
 * hold it across a fork: handlers older than ours run meanwhile, and may need it. */
#pragma once

#include <link.h>
#include <stdbool.h>

void loader_list_find_lock(void);

/* Frees the lock, if the fork came while it was held. It may allocate. */
void loader_list_recover_in_child(void);

/* Whether a fork came after dlclose had unmapped the object, and before it had left the list. */
bool loader_list_is_half_unloaded(const struct dl_phdr_info *object);
