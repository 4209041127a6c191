/* Disappearing links. */
#include "gc/libgc/compat.h"
#include "gc/weak/weak.h"

static int result_of(link_outcome outcome)
{
    static_assert(LINK_DONE == GC_SUCCESS && LINK_DUPLICATE == GC_DUPLICATE &&
                      LINK_NO_MEMORY == GC_NO_MEMORY,
                  "three of the outcomes are libgc's codes");
    return outcome == LINK_NOT_FOUND ? GC_NOT_FOUND : (int)outcome;
}

static void check_place(void **link)
{
    if (unlikely(!link || (uintptr_t)link % sizeof *link))
        compat_abort("a disappearing link must be an aligned word");
}

ALWAYS_INLINE int register_link(link_sort sort, void **link, const void *object)
{
    compat_start();
    check_place(link);
    if (unlikely(GC_find_leak))
        return GC_UNIMPLEMENTED;
    collector_lock();
    link_outcome outcome = weak_register(sort, link, object);
    collector_unlock();
    return result_of(outcome);
}

ALWAYS_INLINE int move_link(link_sort sort, void **from, void **to)
{
    check_place(to);
    collector_lock();
    link_outcome outcome = weak_move(sort, from, to);
    collector_unlock();
    return result_of(outcome);
}

ALWAYS_INLINE int unregister_link(link_sort sort, void **link)
{
    collector_lock();
    bool found = weak_unregister(sort, link);
    collector_unlock();
    return found;
}

int GC_general_register_disappearing_link(void **link, const void *object)
{
    return register_link(LINK_SHORT, link, object);
}

int GC_register_disappearing_link(void **link)
{
    void *holder = GC_base(link);
    if (!holder)
        compat_abort("GC_register_disappearing_link was given a link outside the collected heap");
    return GC_general_register_disappearing_link(link, holder);
}

int GC_register_long_link(void **link, const void *object)
{
    return register_link(LINK_LONG, link, object);
}

int GC_move_disappearing_link(void **from, void **to)
{
    return move_link(LINK_SHORT, from, to);
}

int GC_move_long_link(void **from, void **to)
{
    return move_link(LINK_LONG, from, to);
}

int GC_unregister_disappearing_link(void **link)
{
    return unregister_link(LINK_SHORT, link);
}

int GC_unregister_long_link(void **link)
{
    return unregister_link(LINK_LONG, link);
}
