/* A marker with work to spare offers half of it whenever another is idle. The leader never waits
 * for a worker that has taken nothing, so one that is slow to wake costs no time. */
#include "gc/mark/workers.h"

#include <limits.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/protection_keys.h"
#include "alloc/sys/quota.h"
#include "alloc/sys/settings.h"
#include "gc/mark/own_thread.h"

#define MOST_MARKERS 64
#define DEFAULT_MOST 16
#define QUANTUM      (32 * KIB)  /* scanned between looks at the others */
#define WORTH_WAKING (128 * KIB) /* scanned alone, first */
#define OFFER_MAX    512
#define IDLE_SPINS   4000

typedef struct {
    marker *marker; /* kept for the next thread in this slot */
    bool occupied;
    pid_t thread; /* 0 until it runs */
} worker_slot;

BULKY static struct {
    lock lock; /* guards all but the hints */
    atomic_uint size;
    worker_slot slots[MOST_MARKERS - 1];
    mark_entry *offer;
    atomic_uint offered;
    atomic_uint busy;     /* workers that hold work */
    atomic_uint idle;     /* a hint: markers that want some */
    atomic_uint news;     /* changes when there is an offer, or the last worker rests */
    atomic_uint sleepers; /* on `news` */
    size_t scanned;       /* by workers, and not yet credited to the leader */
    bool leader_has_procedures;
    bool stopping;
    atomic_uint starts_to_skip, refusals;
} workers;

lock *workers_lock(void)
{
    return &workers.lock;
}

void workers_set_marker_count(unsigned markers)
{
    workers.size = (unsigned)min_size(markers, MOST_MARKERS);
}

unsigned workers_marker_count(void)
{
    if (workers.size == 0)
        workers_set_marker_count(settings.markers ? settings.markers
                                                  : (unsigned)min_size(quota_cpus(), DEFAULT_MOST));
    return workers.size;
}

/* ---- Sharing work */

static void announce(void)
{
    workers.news++;
    if (workers.sleepers > 0)
        futex_wake(&workers.news, INT_MAX);
}

static void await_news(unsigned seen)
{
    for (int spin = 0; spin < IDLE_SPINS; spin++) {
        if (LOAD_RELAXED(workers.news) != seen)
            return;
        spin_pause();
    }
    workers.sleepers++;
    futex_wait(&workers.news, seen, WAIT_FOREVER);
    workers.sleepers--;
}

/* The oldest entries lead to the most work, so they are dealt out in turn. */
static void offer_work(marker *m)
{
    if (!lock_try(&workers.lock))
        return;
    mark_entry *entries = m->stack.items;
    size_t count = workers.offered ? 0 : min_size(m->stack.count / 2, OFFER_MAX);
    for (size_t i = 0; i < count; i++) {
        workers.offer[i] = entries[2 * i];
        entries[i] = entries[2 * i + 1];
    }
    size_t moved = min_size(count, m->stack.count - 2 * count);
    memmove(entries + count, entries + m->stack.count - moved, moved * sizeof *entries);
    m->stack.count -= count;
    workers.offered += (unsigned)count;
    lock_release(&workers.lock);
    announce();
}

/* With the lock held and the marker's stack empty, which leaves room for any offer. */
static bool take_offer(marker *m)
{
    size_t wanting = max_size(LOAD_RELAXED(workers.idle), 1);
    size_t count = (workers.offered + wanting - 1) / wanting;
    if (count == 0)
        return false;
    workers.offered -= (unsigned)count;
    memcpy(m->stack.items, workers.offer + workers.offered, count * sizeof(mark_entry));
    m->stack.count = count;
    return true;
}

static void work(marker *m, size_t alone_until)
{
    while (mark_some(m, QUANTUM))
        if (LOAD_RELAXED(workers.idle) > 0 && LOAD_RELAXED(workers.offered) == 0 &&
            m->stack.count > 1 && m->block_bytes >= alone_until)
            offer_work(m);
}

/* ---- Workers */

static void help(marker *m)
{
    workers.busy++;
    workers.idle--;
    lock_release(&workers.lock);
    work(m, 0);
    vector_tighten(&m->stack, sizeof(mark_entry));
    lock_acquire(&workers.lock);
    workers.scanned += m->block_bytes;
    m->block_bytes = 0;
    workers.leader_has_procedures |= m->for_leader.count > 0;
    workers.idle++;
    if (--workers.busy == 0)
        announce();
}

static void *worker_main(void *argument)
{
    worker_slot *own = argument;
    own_thread_name("roost-marker");
    keys_allow_reading(); /* for good, since it runs none of the program's code */
    lock_acquire(&workers.lock);
    own->thread = (pid_t)KERNEL(gettid);
    workers.idle++;
    while (!workers.stopping) {
        unsigned seen = workers.news;
        if (take_offer(own->marker)) {
            help(own->marker);
            continue;
        }
        lock_release(&workers.lock);
        await_news(seen);
        lock_acquire(&workers.lock);
    }
    workers.idle--;
    *own = (worker_slot){.marker = own->marker};
    lock_release(&workers.lock);
    return NULL;
}

/* glibc deadlocks if pthread_create fails while another thread is in setuid. So once the system
 * has refused a thread, we ask ever more seldom. */
static void note_refusal(void)
{
    STORE_RELAXED(workers.starts_to_skip, 1U << min_size(4 * (size_t)++workers.refusals, 20));
}

void workers_start(void)
{
    unsigned to_skip = LOAD_RELAXED(workers.starts_to_skip);
    if (to_skip > 0) {
        STORE_RELAXED(workers.starts_to_skip, to_skip - 1);
        return;
    }
    unsigned wanted = workers_marker_count() - 1;
    for (worker_slot *s = workers.slots; s < workers.slots + wanted; s++) {
        lock_acquire(&workers.lock);
        workers.stopping = false;
        if (!workers.offer)
            workers.offer = metadata_alloc(OFFER_MAX * sizeof(mark_entry));
        if (!s->marker)
            s->marker = marker_create();
        bool vacant = !s->occupied && workers.offer && s->marker;
        s->occupied |= vacant;
        lock_release(&workers.lock);
        if (vacant && own_thread_start(NULL, worker_main, s, 0) != 0) {
            lock_acquire(&workers.lock);
            s->occupied = false;
            lock_release(&workers.lock);
            note_refusal();
            return;
        }
    }
}

bool workers_are_all_started(void)
{
    unsigned wanted = workers_marker_count() - 1;
    lock_acquire(&workers.lock);
    while (wanted > 0 && workers.slots[wanted - 1].occupied)
        wanted--;
    lock_release(&workers.lock);
    return wanted == 0;
}

void workers_stop(void)
{
    lock_acquire(&workers.lock);
    workers.stopping = true;
    announce();
    lock_release(&workers.lock);
}

bool workers_have_thread(pid_t thread)
{
    for (size_t i = 0; i < COUNT_OF(workers.slots); i++)
        if (workers.slots[i].thread == thread)
            return true;
    return false;
}

void workers_after_fork_in_child(void)
{
    for (size_t i = 0; i < COUNT_OF(workers.slots); i++)
        workers.slots[i] = (worker_slot){.marker = workers.slots[i].marker};
    workers.idle = workers.sleepers = 0;
}

/* ---- The leader */

/* With the lock held and every worker at rest. */
static bool take_procedures(marker *leader)
{
    for (size_t i = 0; workers.leader_has_procedures && i < COUNT_OF(workers.slots); i++) {
        vector *handed_on = workers.slots[i].marker ? &workers.slots[i].marker->for_leader : NULL;
        if (handed_on && handed_on->count > 0) {
            leader->stack.count = min_size(handed_on->count, OFFER_MAX);
            handed_on->count -= leader->stack.count;
            memcpy(leader->stack.items, (mark_entry *)handed_on->items + handed_on->count,
                   leader->stack.count * sizeof(mark_entry));
            return true;
        }
    }
    return workers.leader_has_procedures = false;
}

/* False when no marker has work left. */
static bool find_work(marker *leader)
{
    bool found;
    lock_acquire(&workers.lock);
    workers.idle++;
    for (unsigned seen; seen = workers.news, !(found = take_offer(leader)) && workers.busy > 0;) {
        lock_release(&workers.lock);
        await_news(seen);
        lock_acquire(&workers.lock);
    }
    workers.idle--;
    found = found || take_procedures(leader);
    leader->block_bytes += workers.scanned;
    workers.scanned = 0;
    lock_release(&workers.lock);
    return found;
}

void workers_finish_marking(marker *leader)
{
    size_t alone_until = leader->block_bytes + WORTH_WAKING;
    do
        work(leader, alone_until);
    while (leader->block_bytes >= alone_until && find_work(leader));
    mark_recover_dropped(leader);
}
