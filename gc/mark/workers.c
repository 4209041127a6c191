/* A marker with work to spare offers half of it whenever another is idle. The leader never waits
 * for a helper that has taken nothing, so one that is slow to wake costs no time. */
#include "gc/mark/workers.h"

#include <limits.h>
#include <pthread.h>
#include <signal.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/quota.h"
#include "alloc/sys/settings.h"

#define MOST_MARKERS 64
#define DEFAULT_MOST 16
#define QUANTUM      (32 * KIB)  /* scanned between looks at the others */
#define WORTH_WAKING (128 * KIB) /* scanned alone, first */
#define OFFER_MAX    512
#define IDLE_SPINS   4000

typedef struct {
    marker *marker; /* kept for the next thread in this seat */
    bool occupied;
    pid_t thread; /* 0 until it runs */
} seat;

static struct {
    lock lock; /* guards all but the hints */
    atomic_uint size;
    seat seats[MOST_MARKERS - 1];
    mark_entry *offer;
    atomic_uint offered;
    atomic_uint busy;     /* helpers that hold work */
    atomic_uint idle;     /* a hint: markers that want some */
    atomic_uint news;     /* changes when there is an offer, or the last helper rests */
    atomic_uint sleepers; /* on `news` */
    size_t scanned;       /* by helpers, and not yet credited to the leader */
    bool leader_has_mail;
    bool dismissed;
    atomic_uint musters_to_skip, refusals;
} crew;

lock *crew_lock(void)
{
    return &crew.lock;
}

void crew_set_size(unsigned markers)
{
    crew.size = (unsigned)min_size(markers, MOST_MARKERS);
}

unsigned crew_size(void)
{
    if (crew.size == 0)
        crew_set_size(settings.markers ? settings.markers
                                       : (unsigned)min_size(quota_cpus(), DEFAULT_MOST));
    return crew.size;
}

/* ---- Sharing work */

static void announce(void)
{
    crew.news++;
    if (crew.sleepers > 0)
        futex_wake(&crew.news, INT_MAX);
}

static void await_news(unsigned seen)
{
    for (int spin = 0; spin < IDLE_SPINS; spin++) {
        if (PEEK(crew.news) != seen)
            return;
        spin_pause();
    }
    crew.sleepers++;
    futex_wait(&crew.news, seen, WAIT_FOREVER);
    crew.sleepers--;
}

/* The oldest entries lead to the most work, so they are dealt out in turn. */
static void offer_work(marker *m)
{
    if (!lock_try(&crew.lock))
        return;
    mark_entry *entries = m->stack.items;
    size_t count = crew.offered ? 0 : min_size(m->stack.count / 2, OFFER_MAX);
    for (size_t i = 0; i < count; i++) {
        crew.offer[i] = entries[2 * i];
        entries[i] = entries[2 * i + 1];
    }
    size_t moved = min_size(count, m->stack.count - 2 * count);
    memmove(entries + count, entries + m->stack.count - moved, moved * sizeof *entries);
    m->stack.count -= count;
    crew.offered += (unsigned)count;
    lock_release(&crew.lock);
    announce();
}

/* With the lock held and the marker's stack empty, which leaves room for any offer. */
static bool take_offer(marker *m)
{
    size_t wanting = max_size(PEEK(crew.idle), 1);
    size_t count = (crew.offered + wanting - 1) / wanting;
    if (count == 0)
        return false;
    crew.offered -= (unsigned)count;
    memcpy(m->stack.items, crew.offer + crew.offered, count * sizeof(mark_entry));
    m->stack.count = count;
    return true;
}

static void work(marker *m, size_t alone_until)
{
    while (mark_some(m, QUANTUM))
        if (PEEK(crew.idle) > 0 && PEEK(crew.offered) == 0 && m->stack.count > 1 &&
            m->block_bytes >= alone_until)
            offer_work(m);
}

/* ---- Helpers */

static void help(marker *m)
{
    crew.busy++;
    crew.idle--;
    lock_release(&crew.lock);
    work(m, 0);
    vector_tighten(&m->stack, sizeof(mark_entry));
    lock_acquire(&crew.lock);
    crew.scanned += m->block_bytes;
    m->block_bytes = 0;
    crew.leader_has_mail |= m->for_leader.count > 0;
    crew.idle++;
    if (--crew.busy == 0)
        announce();
}

static void *helper_main(void *argument)
{
    seat *own = argument;
    pthread_setname_np(pthread_self(), "roost-marker");
    lock_acquire(&crew.lock);
    own->thread = (pid_t)KERNEL(gettid);
    crew.idle++;
    while (!crew.dismissed) {
        unsigned seen = crew.news;
        if (take_offer(own->marker)) {
            help(own->marker);
            continue;
        }
        lock_release(&crew.lock);
        await_news(seen);
        lock_acquire(&crew.lock);
    }
    crew.idle--;
    *own = (seat){.marker = own->marker};
    lock_release(&crew.lock);
    return NULL;
}

int crew_start_thread(void *function(void *), void *argument, size_t stack_bytes)
{
    pthread_attr_t attributes;
    sigset_t all;
    pthread_t thread;
    sigfillset(&all); /* the program's signals are for its own threads */
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    if (stack_bytes)
        pthread_attr_setstacksize(&attributes, stack_bytes);
    int error = pthread_attr_setsigmask_np(&attributes, &all)
                    ?: pthread_create(&thread, &attributes, function, argument);
    pthread_attr_destroy(&attributes);
    return error;
}

/* glibc deadlocks if pthread_create fails while another thread is in setuid. So once the system
 * has refused a thread, we ask ever more seldom. */
static void note_refusal(void)
{
    POKE(crew.musters_to_skip, 1U << min_size(4 * (size_t)++crew.refusals, 20));
}

void crew_muster(void)
{
    unsigned to_skip = PEEK(crew.musters_to_skip);
    if (to_skip > 0) {
        POKE(crew.musters_to_skip, to_skip - 1);
        return;
    }
    unsigned helpers = crew_size() - 1;
    for (seat *s = crew.seats; s < crew.seats + helpers; s++) {
        lock_acquire(&crew.lock);
        crew.dismissed = false;
        if (!crew.offer)
            crew.offer = records_alloc(OFFER_MAX * sizeof(mark_entry), false);
        if (!s->marker)
            s->marker = marker_create();
        bool vacant = !s->occupied && crew.offer && s->marker;
        s->occupied |= vacant;
        lock_release(&crew.lock);
        if (vacant && crew_start_thread(helper_main, s, 0) != 0) {
            lock_acquire(&crew.lock);
            s->occupied = false;
            lock_release(&crew.lock);
            note_refusal();
            return;
        }
    }
}

bool crew_is_complete(void)
{
    unsigned helpers = crew_size() - 1;
    lock_acquire(&crew.lock);
    while (helpers > 0 && crew.seats[helpers - 1].occupied)
        helpers--;
    lock_release(&crew.lock);
    return helpers == 0;
}

void crew_dismiss(void)
{
    lock_acquire(&crew.lock);
    crew.dismissed = true;
    announce();
    lock_release(&crew.lock);
}

bool crew_has_thread(pid_t thread)
{
    for (size_t i = 0; i < COUNT_OF(crew.seats); i++)
        if (crew.seats[i].thread == thread)
            return true;
    return false;
}

void crew_after_fork_in_child(void)
{
    for (size_t i = 0; i < COUNT_OF(crew.seats); i++)
        crew.seats[i] = (seat){.marker = crew.seats[i].marker};
    crew.idle = crew.sleepers = 0;
}

/* ---- The leader */

/* With the lock held and every helper at rest. */
static bool take_mail(marker *leader)
{
    for (size_t i = 0; crew.leader_has_mail && i < COUNT_OF(crew.seats); i++) {
        vector *mail = crew.seats[i].marker ? &crew.seats[i].marker->for_leader : NULL;
        if (mail && mail->count > 0) {
            leader->stack.count = min_size(mail->count, OFFER_MAX);
            mail->count -= leader->stack.count;
            memcpy(leader->stack.items, (mark_entry *)mail->items + mail->count,
                   leader->stack.count * sizeof(mark_entry));
            return true;
        }
    }
    return crew.leader_has_mail = false;
}

/* False when no marker has work left. */
static bool find_work(marker *leader)
{
    bool found;
    lock_acquire(&crew.lock);
    crew.idle++;
    for (unsigned seen; seen = crew.news, !(found = take_offer(leader)) && crew.busy > 0;) {
        lock_release(&crew.lock);
        await_news(seen);
        lock_acquire(&crew.lock);
    }
    crew.idle--;
    found = found || take_mail(leader);
    leader->block_bytes += crew.scanned;
    crew.scanned = 0;
    lock_release(&crew.lock);
    return found;
}

void crew_finish_marking(marker *leader)
{
    size_t alone_until = leader->block_bytes + WORTH_WAKING;
    do
        work(leader, alone_until);
    while (leader->block_bytes >= alone_until && find_work(leader));
    mark_recover_dropped(leader);
}
