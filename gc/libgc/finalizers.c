/* Registering finalizers, and running those that are ready. */
#include "gc/libgc/compat.h"
#include "gc/threads/threads.h"
#include "gc/weak/finalize.h"

int GC_java_finalization = 1;
int GC_finalize_on_demand;
GC_finalizer_notifier_proc GC_finalizer_notifier;

static GC_await_finalize_proc on_ready;

ACCESSORS(int, java_finalization, GC_java_finalization)
ACCESSORS(int, finalize_on_demand, GC_finalize_on_demand)
ACCESSORS(GC_finalizer_notifier_proc, finalizer_notifier, GC_finalizer_notifier)
ACCESSORS(GC_await_finalize_proc, await_finalize_proc, on_ready)

ALWAYS_INLINE bool try_to_register(finalizer wanted, finalizer_order order, finalizer *previous)
{
    collector_lock();
    bool registered = finalizer_register(wanted, order, previous);
    collector_unlock();
    return registered;
}

ALWAYS_INLINE void register_in_order(finalizer wanted, finalizer_order order,
                                     GC_finalization_proc *old_function, void **old_data)
{
    compat_start();
    finalizer previous = {0};
    if (likely(!GC_find_leak && traced_find(wanted.block).page) &&
        unlikely(!try_to_register(wanted, order, &previous)) && compat_out_of_memory(sizeof wanted))
        try_to_register(wanted, order, &previous);
    if (old_function)
        *old_function = previous.function;
    if (old_data)
        *old_data = previous.data;
}

/* Any address in a block can have a finalizer, so checked objects need nothing more. */
#define REGISTRAR(suffix, order)                                                                   \
    void GC_register_finalizer##suffix(void *object, GC_finalization_proc function, void *data,    \
                                       GC_finalization_proc *old_function, void **old_data)        \
    {                                                                                              \
        register_in_order((finalizer){object, function, data}, order, old_function, old_data);     \
    }                                                                                              \
    SAME_AS(GC_debug_register_finalizer##suffix, GC_register_finalizer##suffix)

REGISTRAR(, ORDER_TOPOLOGICAL);
REGISTRAR(_ignore_self, ORDER_IGNORE_SELF);
REGISTRAR(_no_order, ORDER_NONE);
REGISTRAR(_unreachable, ORDER_UNREACHABLE);

int GC_should_invoke_finalizers(void)
{
    return finalizers_waiting() > 0;
}

/* One at a time, so that none is lost when a finalizer jumps away. */
int GC_invoke_finalizers(void)
{
    if (!finalizers_waiting() || !thread_adopt())
        return 0;
    for (int count = 0;; count++) {
        finalizer next = {0};
        collector_lock();
        size_t taken = finalizers_take_ready(&next, 1);
        collector_unlock();
        if (!taken)
            return count;
        next.function(next.block, next.data);
    }
}

void GC_finalize_all(void)
{
    do {
        collector_lock();
        finalizers_make_all_ready();
        collector_unlock();
    } while (GC_invoke_finalizers() > 0);
}

void finalizers_announce(size_t waiting_before)
{
    for (size_t i = waiting_before; on_ready && i < finalizers_waiting(); i++)
        on_ready(finalizers_ready_block(i));
}

/* A finalizer that allocates brings us here again. We cannot just refuse, since it may instead
 * have jumped away; so each level waits for twice as many collections as the one before. */
static void run_unless_nested(void)
{
    static THREAD_LOCAL uint32_t patience, waited;
    if (waited++ < patience)
        return;
    waited = 0;
    patience = 2 * patience + 1;
    GC_invoke_finalizers();
    patience = 0;
}

void finalizers_run_or_notify(void)
{
    static _Atomic GC_word last_notified;
    if (!finalizers_waiting())
        return;
    GC_finalizer_notifier_proc notify = GC_finalizer_notifier;
    GC_word collection = GC_gc_no;
    if (!GC_finalize_on_demand)
        run_unless_nested();
    else if (notify && atomic_exchange(&last_notified, collection) != collection)
        notify();
}
