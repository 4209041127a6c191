/* Registering threads, their stacks' bottoms, and the calls in which they leave the heap alone. */
#include "gc/threads/threads.h"
#include "gc/libgc/compat.h"
#include "gc/mark/workers.h"

char *GC_stackbottom;
int GC_parallel;

static struct {
    _Atomic pthread_t first; /* started the collector, so GC_stackbottom is its bottom */
    GC_sp_corrector_proc corrector;
} client;

GETTER(int, parallel, GC_parallel)
ACCESSORS(GC_sp_corrector_proc, sp_corrector, client.corrector)

static gc_thread *adopt(void)
{
    gc_thread *self = thread_adopt();
    if (!self)
        GC_abort_on_oom();
    return self;
}

void threads_start(void)
{
    adopt();
    collect_prepare();
    pthread_t nobody = 0;
    if (atomic_compare_exchange_strong(&client.first, &nobody, pthread_self()) && !GC_stackbottom)
        GC_stackbottom = thread_find_stack().end;
}

/* The markers start by themselves, when a collection has work for them. */
void GC_start_mark_threads(void)
{
    compat_start();
    GC_parallel = (int)workers_marker_count() - 1;
}

SAME_AS(GC_allow_register_threads, GC_start_mark_threads);

/* ---- Stacks */

static char **bottom_of(gc_thread *t)
{
    return pthread_equal(t->handle, client.first) ? &GC_stackbottom : &t->claimed_bottom;
}

int GC_get_stack_base(struct GC_stack_base *out)
{
    out->mem_base = thread_find_stack().end;
    return out->mem_base ? GC_SUCCESS : GC_UNIMPLEMENTED;
}

void *GC_call_with_stack_base(GC_stack_base_func function, void *data)
{
    struct GC_stack_base bottom = {__builtin_frame_address(0)};
    void *result = function(&bottom, data);
    keep_visible(&bottom);
    return result;
}

void *GC_get_my_stackbottom(struct GC_stack_base *out)
{
    compat_start();
    gc_thread *self = adopt();
    out->mem_base = *bottom_of(self) ?: thread_find_stack().end;
    return self;
}

void GC_set_stackbottom(void *handle, const struct GC_stack_base *bottom)
{
    *(compat.started ? bottom_of(handle ?: adopt()) : &GC_stackbottom) = bottom->mem_base;
}

/* The kernel tells us of a signal stack, and libc of the thread's own. */
void GC_register_altstack(void *stack, GC_word stack_size, void *altstack, GC_word altstack_size)
{
    (void)stack, (void)stack_size, (void)altstack, (void)altstack_size;
}

void threads_settle_stacks(void)
{
    THREADS_FOR_EACH(t) {
        t->claimed_bottom = *bottom_of(t);
        void *top = t->position.stack_pointer;
        if (client.corrector && t->id)
            client.corrector(&top, (void *)t->handle);
        t->claimed_top = top == t->position.stack_pointer ? NULL : top;
    }
}

/* ---- Registration */

int GC_thread_is_registered(void)
{
    return thread_self() != NULL;
}

int GC_register_my_thread(const struct GC_stack_base *bottom)
{
    compat_start();
    if (thread_self())
        return GC_DUPLICATE;
    gc_thread *self = thread_adopt();
    if (!self)
        return GC_NO_MEMORY;
    self->claimed_bottom = bottom->mem_base;
    return GC_SUCCESS;
}

int GC_unregister_my_thread(void)
{
    thread_leave();
    return GC_SUCCESS;
}

/* ---- Blocking */

typedef struct {
    bool blocked;
    thread_position position;
} activity;

typedef struct {
    GC_fn_type function;
    void *data;
} client_call;

/* Taking the lock waits out a collection that is counting on the old state. */
static activity change_activity(activity wanted)
{
    gc_thread *self = thread_self();
    if (!self)
        return (activity){0};
    collector_lock();
    activity before = {self->blocked, self->position};
    self->blocked = wanted.blocked;
    self->position = wanted.position;
    collector_unlock();
    return before;
}

static void *call_as(activity wanted, const client_call *call)
{
    activity before = change_activity(wanted);
    void *result = call->function(call->data);
    change_activity(before);
    return result;
}

static void *call_blocked(void *stack_pointer, void *call)
{
    return call_as((activity){true, position_of_caller(stack_pointer)}, call);
}

void *GC_do_blocking(GC_fn_type function, void *data)
{
    return with_registers_saved(call_blocked, &(client_call){function, data});
}

void *GC_call_with_gc_active(GC_fn_type function, void *data)
{
    compat_start();
    return adopt()->blocked ? call_as((activity){0}, &(client_call){function, data})
                            : function(data);
}
