/* A hash table by the lock's address. What a collection holds is left out: it stops the world, so
 * nobody could be waiting. */
#include "bench/sync/holds.h"

#include <err.h>
#include <string.h>

#include "alloc/sys/tally.h"
#include "bench/sync/clocks.h"
#include "gc/heap/collector_lock.h"

enum { SLOT_BITS = 12, SLOTS = 1 << SLOT_BITS, MOST_WATCHED = 128 };

typedef struct {
    lock_record record;
    uint64_t since_ns, calls_before; /* while it is held */
    uint32_t holds_by[MOST_WATCHED];
} slot;

static slot slots[SLOTS];
static _Atomic uint64_t collecting_ns;
static THREAD_LOCAL size_t watched; /* the thread's index plus one, or 0 */

uint64_t holds_collecting_ns(void)
{
    return collecting_ns;
}

void holds_reset(void)
{
    memset(slots, 0, sizeof slots);
}

void holds_watch(size_t thread)
{
    if (thread >= MOST_WATCHED)
        errx(1, "at most %d threads can be watched", MOST_WATCHED);
    watched = thread + 1;
}

void holds_unwatch(void)
{
    watched = 0;
}

static slot *slot_of(const void *mutex)
{
    size_t first = (uintptr_t)mutex * SCATTER >> (64 - SLOT_BITS);
    for (size_t i = first; i < first + SLOTS; i++) {
        slot *s = &slots[i % SLOTS];
        s->record.mutex = s->record.mutex ?: mutex;
        if (s->record.mutex == mutex)
            return s;
    }
    errx(1, "there are over %d locks", SLOTS);
}

void tally_hold_begins(const void *mutex)
{
    if (mutex == &collector_mutex)
        collecting_ns -= real_ns();
    if (!watched || collector_lock_is_mine() || mutex == &collector_mutex)
        return;
    slot *s = slot_of(mutex);
    s->calls_before = thread_tally.system_calls;
    s->since_ns = real_ns();
}

void tally_hold_ends(const void *mutex)
{
    if (mutex == &collector_mutex)
        collecting_ns += real_ns();
    if (!watched)
        return;
    uint64_t now_ns = real_ns();
    slot *s = slot_of(mutex);
    if (s->since_ns == 0)
        return;
    s->record.holds++;
    s->record.held_ns += now_ns - s->since_ns;
    s->record.system_calls += thread_tally.system_calls - s->calls_before;
    uint32_t by_this_one = ++s->holds_by[watched - 1];
    s->record.threads += by_this_one == 1;
    s->record.sum_of_squares += 2 * by_this_one - 1;
    s->since_ns = 0;
}

void holds_visit(void visit(const lock_record *, void *context), void *context)
{
    for (const slot *s = slots; s < slots + SLOTS; s++)
        if (s->record.holds > 0)
            visit(&s->record, context);
}
