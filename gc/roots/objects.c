/* dl_iterate_phdr holds the loader's list during its callback, so a collection runs inside one.
 * A program may allocate inside its own callback, or load a library under the collector's lock;
 * so we never sleep on one of the two locks while we hold the other. */
#include "gc/roots/objects.h"

#include <link.h>

#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"
#include "gc/heap/collector_lock.h"
#include "gc/roots/loader_list.h"

#define FORK_PATIENCE_NS 1000000000U

static struct {
    atomic_int entrants; /* our threads that hold the loader's list or wait for it */
    atomic_bool forking;
    _Atomic uintptr_t callback_return_address;
} loader;

typedef struct {
    void (*function)(void *);
    void *argument;
    bool done;
} locked_call;

static int call_if_unlocked(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)object, (void)size;
    locked_call *call = context;
    STORE_RELAXED(loader.callback_return_address, (uintptr_t)__builtin_return_address(0));
    if (collector_try_lock()) {
        call->function(call->argument);
        call->done = true;
    }
    return 1;
}

bool objects_enter_loader(void)
{
    loader.entrants++;
    if (!loader.forking)
        return true;
    objects_leave_loader();
    return false;
}

void objects_leave_loader(void)
{
    loader.entrants--;
}

void objects_lock_and_call(void (*function)(void *), void *argument)
{
    locked_call call = {function, argument, false};
    for (;;) {
        if (objects_enter_loader()) {
            dl_iterate_phdr(call_if_unlocked, &call);
            objects_leave_loader();
        }
        if (call.done)
            return;
        collector_lock();
        collector_unlock();
    }
}

uintptr_t objects_callback_return_address(void)
{
    return LOAD_RELAXED(loader.callback_return_address);
}

void objects_before_fork(void)
{
    loader.forking = true;
    uint64_t start = loader.entrants > 0 ? clock_ns() : 0;
    while (loader.entrants > 0 && clock_ns() - start < FORK_PATIENCE_NS)
        KERNEL(sched_yield);
}

void objects_after_fork(bool in_child)
{
    if (in_child)
        loader.entrants = 0;
    loader.forking = false;
}

typedef struct {
    loaded_objects *out;
    data_filter *wanted;
} listing;

static span segment_span(const struct dl_phdr_info *object, const ElfW(Phdr) * segment)
{
    char *start = (char *)(object->dlpi_addr + segment->p_vaddr);
    return (span){start, start + segment->p_memsz};
}

/* What is read-only after relocation was written before any block existed. */
static span without_relro(const struct dl_phdr_info *object, span data)
{
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        span relro = segment_span(object, &object->dlpi_phdr[i]);
        if (object->dlpi_phdr[i].p_type == PT_GNU_RELRO && span_holds(relro, data.start))
            data.start = relro.end;
    }
    return data;
}

static int list_object(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    listing *job = context;
    if (loader_list_is_half_unloaded(object))
        return 0;
    if (!vector_reserve(&job->out->data, object->dlpi_phnum, sizeof(span)) ||
        !vector_reserve(&job->out->tls_modules, object->dlpi_phnum, sizeof(tls_module)))
        return 1;
    for (const ElfW(Phdr) *segment = object->dlpi_phdr;
         segment < object->dlpi_phdr + object->dlpi_phnum; segment++) {
        if (segment->p_type == PT_TLS && object->dlpi_tls_modid)
            *(tls_module *)vector_append(&job->out->tls_modules, sizeof(tls_module)) =
                (tls_module){object->dlpi_tls_modid, segment->p_memsz};
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W))
            continue;
        span data = segment_span(object, segment);
        if (!job->wanted || job->wanted(object->dlpi_name, data))
            *(span *)vector_append(&job->out->data, sizeof(span)) = without_relro(object, data);
    }
    return 0;
}

bool objects_list(loaded_objects *out, data_filter *wanted)
{
    out->data.count = out->tls_modules.count = 0;
    return dl_iterate_phdr(list_object, &(listing){out, wanted}) == 0;
}
