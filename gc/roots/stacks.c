/* Works out which stack a thread is on, and where that ends. */
#include "gc/roots/stacks.h"

#include <ucontext.h>

#include "alloc/sys/vm.h"
#include "alloc/thread/heap_walk.h"
#include "gc/roots/mappings.h"

#define SAVED_REGISTERS 256 /* at a position, the general ones lie within this many bytes */

/* Read at most once in a stop, though every thread may be on a stack of the program's making. */
static struct {
    vector items;
    bool tried, known;
} mappings;

bool span_has_word(span range, uintptr_t word)
{
    for (const char *at = align_up(range.start, sizeof word); at + sizeof word <= range.end;
         at += sizeof word)
        if (memcmp(at, &word, sizeof word) == 0)
            return true;
    return false;
}

static void never_run(void)
{
}

/* Where the function of every context returns to; it is found at the bottom of its stack. */
static uintptr_t context_return_address(void)
{
    BULKY static ucontext_t sample;
    static uintptr_t sample_stack[16];
    if (!sample.uc_stack.ss_sp) {
        sample.uc_stack = (stack_t){.ss_sp = sample_stack, .ss_size = sizeof sample_stack};
        makecontext(&sample, never_run, 0);
    }
#if defined(__x86_64__)
    return *(uintptr_t *)sample.uc_mcontext.gregs[REG_RSP];
#else
    return sample.uc_mcontext.regs[30];
#endif
}

/* It is not if the thread is on a signal stack or a context's stack that is a local variable. */
static bool stack_is_dead_below(const thread_position *position, char *bottom)
{
    return !span_holds(position->signal_stack, position->stack_pointer) &&
           !span_has_word((span){position->stack_pointer, bottom}, context_return_address());
}

span stack_dead_part(span own, const thread_position *position)
{
    bool known = span_holds(own, position->stack_pointer) && stack_is_dead_below(position, own.end);
    return known ? (span){own.start, position->stack_pointer} : (span){0};
}

/* The kernel keeps a gap below the main stack, so it starts where the first hole is. */
static span main_stack_ending_at(char *end)
{
    span stack = {align_down(end, vm_page_size()), end};
    size_t step = vm_page_size();
    while (vm_is_mapped((span){stack.start - 2 * step, stack.end}))
        step *= 2;
    for (; step >= vm_page_size(); step /= 2)
        if (vm_is_mapped((span){stack.start - step, stack.end}))
            stack.start -= step;
    return stack;
}

span stack_of_main_thread(void)
{
    return main_stack_ending_at(main_stack_end);
}

void stacks_forget_mappings(void)
{
    mappings.tried = false;
}

/* NULL if it cannot be found. */
static char *end_of_mapping(const char *address)
{
    if (!mappings.tried)
        mappings.known = mappings_read(&mappings.items);
    mappings.tried = true;
    const mapping *m = mappings.known ? mappings_from(&mappings.items, address) : NULL;
    bool found = m && m < mappings_end(&mappings.items) && span_holds(m->range, address);
    return found ? m->range.end : NULL;
}

/* Nobody has told us its size, so it may run to the end of its mapping. */
static char *foreign_stack_bottom(const thread_position *position)
{
    char *top = position->stack_pointer;
    if (span_holds(position->signal_stack, top))
        return position->signal_stack.end;
    const page *p = heap_page_holding(top);
    if (p)
        return page_block(p, page_index_of(p, (uintptr_t)top) + 1);
    char *end = end_of_mapping(top);
    char *bottom = align_down(top, vm_page_size());
    do
        bottom += vm_page_size();
    while (!page_map_find((uintptr_t)bottom) &&
           (end ? bottom < end : vm_is_readable((span){bottom, bottom + 1})));
    return bottom;
}

static void visit_foreign_stack(const thread_position *position, span_visitor *visit, void *context)
{
    span stack = {position->stack_pointer, foreign_stack_bottom(position)};
    mappings_visit_written(stack, visit, context);
}

void stack_visit(const gc_thread *t, span_visitor *visit, void *context)
{
    const thread_position *position = &t->position;
    char *top = position->stack_pointer;
    span own = t->stack.start ? t->stack : main_stack_ending_at(t->stack.end);
    span claimed = {top, t->claimed_bottom};
    visit(position->registers, context);
    if (t->claimed_top && span_holds(own, t->claimed_top)) {
        visit((span){top, top + SAVED_REGISTERS}, context);
        visit((span){t->claimed_top, own.end}, context);
    } else if (span_holds(own, top)) {
        if (stack_is_dead_below(position, own.end))
            visit((span){top, own.end}, context);
        else
            mappings_visit_written(own, visit, context);
    } else if (top < claimed.end && !span_holds(position->signal_stack, top) &&
               vm_is_mapped(claimed) && vm_is_readable(claimed)) {
        visit(claimed, context); /* the program looks after the stacks that it has left */
    } else {
        mappings_visit_written(own, visit, context);
        visit_foreign_stack(position, visit, context);
    }
    thread_position interrupted = {.stack_pointer = position_before_signal(position)};
    if (interrupted.stack_pointer && !span_holds(own, interrupted.stack_pointer))
        visit_foreign_stack(&interrupted, visit, context);
}
