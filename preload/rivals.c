/* Finds them by the symbols that they define. */
#include "preload/rivals.h"

#include <sys/single_threaded.h>

loaded_object *rival_ahead(void)
{
    OBJECTS_FOR_EACH(object, object_of_program(), object_of_roost())
        if (object_symbol(object, "malloc", CURRENT_VERSION))
            return object;
    return NULL;
}

loaded_object *rival_displaced(void)
{
    loaded_object *next = roost_precedes_libc() ? object_after_roost_with("malloc") : NULL;
    return next != object_of_libc() ? next : NULL;
}

/* The sanitizers check malloc's blocks, and mimalloc's own functions accept them. */
static bool needs_its_own_malloc(const char *name)
{
    static const char prefixes[][10] = {"__asan_", "__hwasan_", "__lsan_", "__tsan_", "mi_"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++)
        if (name_starts_with(name, prefixes[i]))
            return object_symbol(rival_displaced(), name, ANY_VERSION) != NULL;
    return false;
}

bool rival_must_serve(void)
{
    if (!rival_displaced())
        return false;
    /* What comes after libc may be on its way out, once there are threads to unload it. */
    loaded_object *end = __libc_single_threaded ? NULL : object_of_libc();
    OBJECTS_FOR_EACH(object, object_of_program(), end)
        if (object_imports(object, needs_its_own_malloc))
            return true;
    return false;
}

/* AddressSanitizer would refuse to start behind another library, lest it miss calls of malloc. */
PUBLIC const char *asan_default_options(void) __asm__("__asan_default_options");
const char *asan_default_options(void)
{
    return "verify_asan_link_order=0";
}
