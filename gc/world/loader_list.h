/* The lock on the loader's list of objects, which dl_iterate_phdr takes. glibc's fork ignores it,
 * so a child's collection would wait for ever for a thread that the child does not have. */
#pragma once

#include <stdbool.h>

void loader_list_find_lock(void);
bool loader_list_lock_is_known(void);

/* The rest need the lock to be known. */

/* Gives up after a millisecond. */
bool loader_list_try_lock(void);

void loader_list_unlock(void);
void loader_list_reset_in_child(void);
