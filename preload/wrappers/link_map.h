/* The symbols of loaded objects, read without the loader. dlsym may allocate, and would wait for a
 * constructor that dlopen is running, which may be waiting for our caller. No lock is needed up to
 * libc, as nothing that was loaded with the program is ever unloaded. */
#pragma once

#include <link.h>

#include "alloc/sys/base.h"

typedef const struct link_map loaded_object;
typedef const ElfW(Sym) elf_symbol;

/* From `first` up to `end`, in the order in which the loader searches them. */
#define OBJECTS_FOR_EACH(object, first, end)                                                       \
    for (loaded_object * (object) = (first), *stop = (end); (object) && (object) != stop;          \
         (object) = (object)->l_next)

INTERNAL loaded_object *object_of_program(void);

/* NULL if dlmopen has put us in a namespace of our own. */
INTERNAL loaded_object *object_of_roost(void);

/* A process has two copies if /etc/ld.so.preload names one and LD_PRELOAD another. */
INTERNAL bool object_is_a_roost(loaded_object *object);

/* The first object after ours that defines `name` and is no copy of Roost, or NULL. */
INTERNAL loaded_object *object_after_roost_with(const char *name);

INTERNAL loaded_object *object_of_libc(void);

/* False if we came with a plugin, and so are not the process's allocator. */
INTERNAL bool roost_precedes_libc(void);

/* An entry of the dynamic section, and the table that one points to. Either may be NULL. */
INTERNAL const ElfW(Dyn) * object_entry(loaded_object *object, ElfW(Sxword) tag);
INTERNAL const void *object_table(loaded_object *object, ElfW(Sxword) tag);

INTERNAL size_t object_symbol_count(loaded_object *object);

typedef enum { CURRENT_VERSION, ANY_VERSION } symbol_version;

/* These give the object's own definition as its file has it, or NULL. */
INTERNAL elf_symbol *object_symbol(loaded_object *object, const char *name, symbol_version version);
INTERNAL void *object_function(loaded_object *object, const char *name);

/* Whether the object uses some symbol of another's whose name passes the test. */
INTERNAL bool object_imports(loaded_object *object, bool (*test)(const char *name));

/* Written out, because strncmp would fault in a page of libc that a small program never needs. */
static inline bool name_starts_with(const char *name, const char *prefix)
{
    while (*prefix && *prefix == *name)
        prefix++, name++;
    return *prefix == '\0';
}

static inline bool name_is(const char *name, const char *other)
{
    while (*name && *name == *other)
        name++, other++;
    return *name == *other;
}
