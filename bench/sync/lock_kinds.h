/* Tells by a lock's address what it guards. */
#pragma once

typedef enum {
    GUARDS_POOL,
    GUARDS_MAPPING,
    GUARDS_ABANDONED,
    GUARDS_SPACE,
    GUARDS_THREAD,
    GUARDS_SERVICE,
    GUARDS_SLAB, /* from here on, the process has one of each */
    GUARDS_PURGE,
    GUARDS_SCAVENGER,
    GUARDS_OTHER,
    LOCK_KINDS,
} lock_kind;

extern const char *const lock_kind_names[LOCK_KINDS];

lock_kind lock_kind_of(const void *mutex);
