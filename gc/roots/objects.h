/* The loaded objects: their writable data, and the loader's lock that keeps them loaded. */
#pragma once

#include "gc/heap/metadata.h"
#include "gc/hooks.h"

typedef struct {
    size_t id, size;
} tls_module;

typedef struct {
    vector data;        /* of span */
    vector tls_modules; /* of tls_module */
} loaded_objects;

/* These go around any use of the loader's list. Entry is refused while a thread forks, which it
 * does under the collector's lock. */
bool objects_enter_loader(void);
void objects_leave_loader(void);

/* Takes the collector's lock, and calls `function` with the loader's list held too. The caller
 * unlocks. Stop threads only from here, lest one be stopped while it holds the list. */
void objects_lock_and_call(void (*function)(void *), void *argument);

/* With the loader's list held: lists what `wanted` accepts, or with NULL all. False when out of
 * memory. */
bool objects_list(loaded_objects *out, data_filter *wanted);

/* This is on the stack of any thread that is in a callback of dl_iterate_phdr. */
uintptr_t objects_callback_return_address(void);

/* With the collector's lock held: keeps our threads out of the loader, whose lock a child of fork
 * would find taken for ever. */
void objects_before_fork(void);
void objects_after_fork(bool in_child);
