/* What references need of the collector, all from its public interface. */
#include "gc/remote/record.h"

#include <gc.h>

record *record_new(bool for_export)
{
    record *r =
        for_export ? GC_malloc_uncollectable(sizeof *r) : GC_malloc_atomic_uncollectable(sizeof *r);
    if (r)
        *r = (record){0};
    return r;
}

/* Only its address matters. While libgc's leak finding is on there are no weak links. */
void *record_new_proxy(void)
{
    return GC_get_find_leak() ? GC_malloc_atomic_uncollectable(1) : GC_malloc_atomic(1);
}

void record_adopt_thread(void)
{
    if (!GC_thread_is_registered())
        GC_free(GC_malloc_atomic(1));
}

void record_free(record *r)
{
    if (r)
        r->target = NULL; /* the block's next user might leave it there */
    GC_free(r);
}

bool record_link_proxy(record *r, void *proxy)
{
    if (GC_register_long_link(&r->target, proxy) == GC_NO_MEMORY)
        return false;
    r->target = (void *)GC_HIDE_POINTER(proxy);
    GC_reachable_here(proxy);
    return true;
}

void record_unlink_proxy(record *r)
{
    GC_unregister_long_link(&r->target);
}

static void *reveal(void *link)
{
    void *hidden = *(void **)link;
    return hidden ? GC_REVEAL_POINTER(hidden) : NULL;
}

/* The lock keeps a collection from falling between the load and the revealing. */
void *record_proxy(record *r)
{
    return GC_call_with_alloc_lock(reveal, &r->target);
}

/* For comparisons, which need no lock: the collector only ever clears it. */
static void *peek_target(const record *r)
{
    return __atomic_load_n(&r->target, __ATOMIC_RELAXED);
}

bool record_proxy_is_dead(const record *r)
{
    return !peek_target(r);
}

bool record_is_for(const record *r, const void *pointer)
{
    const void *expected = r->entry.presence ? (void *)GC_HIDE_POINTER(pointer) : pointer;
    return expected && peek_target(r) == expected;
}
