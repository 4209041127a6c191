/* libunwind is asked once about each call site. The answers are shared by all threads, in chains
 * that only grow, so that a frame costs a few loads and no lock. */
#include "gc/inspect/stack_walk.h"

#include <string.h>

#include "alloc/sys/vm.h"
#include "gc/heap/metadata.h"
#include "gc/inspect/unwind.h"
#include "gc/roots/stacks.h"
#include "gc/roots/tls.h"

#define CHAINS     16384
#define OWN_FRAMES 24 /* at most */

/* Fixed once it is in a chain. One of a library that has gone is passed over. */
typedef struct call_site {
    uintptr_t address; /* of the return */
    frame_layout layout;
    const stack_module *module;
    bool permanent; /* as the module is */
    const struct call_site *older;
} call_site;

typedef _Atomic(const call_site *) chain;

static struct {
    chain *chains;
    const stack_module *own_module;
} sites;

/* As it was when the thread first walked it. Its frames need no system call to test them. */
static THREAD_LOCAL span own_stack;

/* What a walk has found out, which holds until it ends. */
typedef struct {
    span readable;
    const stack_module *loaded;
    call_site unstored;
} walk;

bool stack_walk_start(void)
{
    stack_modules_start();
    if (!unwind_load())
        return false;
    sites.own_module = stack_module_at((uintptr_t)stack_walk);
    sites.chains = metadata_alloc_zeroed(CHAINS * sizeof(chain));
    return sites.chains && sites.own_module;
}

ALWAYS_INLINE chain *chain_of(uintptr_t address)
{
    return &sites.chains[address % CHAINS];
}

/* Threads that race may each add the same site, which does no harm. */
static const call_site *learn_site(walk *w, uintptr_t address)
{
    const stack_module *m = stack_module_at(address - 1); /* the call may end its module */
    frame_layout layout = m ? unwind_layout_at(address) : unwind_guess_layout(address);
    w->unstored = (call_site){address, layout, m, m && m->permanent, NULL};
    call_site *site = m ? metadata_alloc(sizeof *site) : NULL;
    if (!site)
        return &w->unstored;
    *site = w->unstored;
    while (!atomic_compare_exchange_weak(chain_of(address), &site->older, site)) {
    }
    return site;
}

NOINLINE static const call_site *find_site_slowly(walk *w, uintptr_t address)
{
    for (const call_site *site = *chain_of(address); site; site = site->older) {
        if (site->address != address)
            continue;
        if (site->module == w->loaded || stack_module_is_at(site->module, address - 1)) {
            w->loaded = site->module;
            return site;
        }
    }
    return learn_site(w, address);
}

ALWAYS_INLINE const call_site *find_site(walk *w, uintptr_t address)
{
    const call_site *site = *chain_of(address);
    while (likely(site) && unlikely(site->address != address))
        site = site->older;
    return likely(site && site->permanent) ? site : find_site_slowly(w, address);
}

/* For a signal's or a coroutine's stack, and for wrong guesses. */
NOINLINE static bool find_readable(walk *w, char *word)
{
    char *start = align_down(word, vm_page_size());
    if ((uintptr_t)word >> ADDRESS_BITS || !vm_is_readable((span){word, word + 1}))
        return false;
    w->readable = (span){start, start + vm_page_size()};
    return true;
}

ALWAYS_INLINE bool load(walk *w, uintptr_t address, uintptr_t *value)
{
    if (unlikely(address % sizeof *value != 0) ||
        (unlikely(!span_holds(w->readable, (char *)address)) && !find_readable(w, (char *)address)))
        return false;
    memcpy(value, (void *)address, sizeof *value);
    return true;
}

ALWAYS_INLINE bool step_to_caller(walk *w, frame_registers *frame, const frame_layout *layout)
{
    uintptr_t base = frame->stack_pointer;
    if (unlikely(layout->sort != FRAME_AT_STACK_POINTER)) {
        if (layout->sort != FRAME_AT_FRAME_POINTER) {
            frame_registers copy = *frame; /* so that the loop's own stay in registers */
            bool stepped = layout->sort == FRAME_IRREGULAR && unwind_step(&copy);
            *frame = copy;
            return stepped;
        }
        if (frame->frame_pointer < base)
            return false;
        base = frame->frame_pointer;
    }
    frame->stack_pointer = base + layout->end;
    return load(w, base + layout->return_address, &frame->address) &&
           (!layout->saves_frame_pointer ||
            load(w, base + layout->frame_pointer, &frame->frame_pointer));
}

static span live_part_of_own_stack(char *stack_pointer)
{
    if (unlikely(!own_stack.start))
        own_stack = tls_stack_of(tls_control_block(__builtin_thread_pointer()));
    if (unlikely(!own_stack.start))
        own_stack = stack_of_main_thread();
    return span_holds(own_stack, stack_pointer) ? (span){stack_pointer, own_stack.end} : (span){0};
}

NOINLINE size_t stack_walk(stack_frame *frames, size_t capacity)
{
    frame_registers frame = {(uintptr_t)__builtin_return_address(0),
                             (uintptr_t)__builtin_dwarf_cfa(),
                             *(uintptr_t *)__builtin_frame_address(0)};
    walk w;
    w.readable = live_part_of_own_stack((char *)frame.stack_pointer);
    w.loaded = NULL;
    const stack_module *own_module = sites.own_module;
    stack_frame *next = frames;
    for (size_t own_frames = 0; frame.address != 0;) {
        const call_site *site = find_site(&w, frame.address);
        if (site->module != own_module) {
            *next++ = (stack_frame){frame.address, site->module};
            if (next == frames + capacity)
                break;
        } else if (++own_frames > OWN_FRAMES) {
            break;
        }
        if (!step_to_caller(&w, &frame, &site->layout))
            break;
    }
    return (size_t)(next - frames);
}
