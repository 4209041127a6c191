/* Large blocks earn huge pages for the context that allocates them: when one on small pages is seen
 * to be filled, several times its size may go on huge pages. That bounds what a program that
 * changes its ways can waste. */
#include "alloc/pages/huge_pages.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/slab.h"
#include "alloc/sys/residency.h"
#include "alloc/sys/settings.h"
#include "numa/placement.h"

#define BIG_HEAP         (4 * MIB)
#define FILLED_SHARE     0.875
#define WINDOW           (1 * MIB)
#define MOST_WINDOWS     4
#define LEAST_SAMPLE     (1 * MIB) /* a shorter one counts as this */
#define MOST_CREDIT      (256 * MIB)
#define LEAST_PART       (16 * EXTENT_SIZE) /* of a block, for each CPU that may fill it */
#define LOOKS_PER_SAMPLE 4

/* A filled sample earns 2^trust times its size. A context needs four such for each that is not. */
#define FIRST_TRUST 2
#define MOST_TRUST  5
#define LEAST_TRUST (-8)
#define TRUST_LOST  4

typedef struct huge_page_account {
    uintptr_t context;
    size_t credit;    /* bytes that may go on huge pages */
    uintptr_t sample; /* inverted, lest the collector take it for a reference */
    size_t sample_bytes;
    int trust;
    unsigned looks_left; /* the program may allocate a few blocks before it fills them */
} account;

THREAD_LOCAL uintptr_t thread_call_context;

/* NULL when out of memory. */
static account *account_of_caller(shard *s)
{
    if (!s->accounts && !(s->accounts = slab_alloc(CALL_CONTEXT_SLOTS * sizeof(account))))
        return NULL;
    account *a = &s->accounts[call_context_slot()];
    if (a->context != call_context() || a->context == 0)
        *a = (account){.context = call_context(), .trust = FIRST_TRUST};
    return a;
}

/* A long block is looked at in windows. Its last quarter does not count, since a buffer that is
 * filled from the start wastes at most one huge page. */
ALWAYS_INLINE bool is_filled(span range)
{
    size_t bytes = span_bytes(range);
    size_t windows = clamp_size(bytes / WINDOW, 1, MOST_WINDOWS);
    span window = range;
    for (size_t i = 0; i < windows; i++) {
        if (windows > 1) {
            window.start = range.start + round_down(bytes / 4 * 3 / windows * i, GRANULE_SIZE);
            window.end = window.start + WINDOW / 2;
        }
        if (residency_share(window) < FILLED_SHARE)
            return false;
    }
    /* What has only been read is resident too, as the kernel's one page of zeros. */
    double written = residency_private_share(
        (span){window.start, window.start + min_size(span_bytes(window), WINDOW / 8)});
    return written == RESIDENCY_UNKNOWN || written >= FILLED_SHARE;
}

bool huge_pages_fit_parts_of(size_t bytes)
{
    return !topology_is_numa() || bytes / LEAST_PART >= topology_cpu_count();
}

static void look_at_sample(account *a)
{
    char *start = (char *)~a->sample;
    if (is_filled((span){start, start + a->sample_bytes}) &&
        (huge_pages_fit_parts_of(a->sample_bytes) ||
         placement_node_of_range(start, a->sample_bytes) != SEVERAL_NODES)) {
        a->looks_left = 0;
        a->trust += a->trust < MOST_TRUST;
        size_t earned = a->trust > 0 ? max_size(a->sample_bytes, LEAST_SAMPLE) << a->trust : 0;
        /* A little more at random, or a pattern in the program could pick every sample. */
        earned += earned / 16 * (a->sample * SCATTER >> 62);
        a->credit = min_size(a->credit + earned, max_size(MOST_CREDIT, 2 * a->sample_bytes));
    } else if (--a->looks_left == 0) {
        a->trust = a->trust - TRUST_LOST > LEAST_TRUST ? a->trust - TRUST_LOST : LEAST_TRUST;
        a->credit = 0;
    }
}

static bool spend_credit(shard *s, size_t bytes)
{
    lock_acquire(&s->mapping_lock);
    account *a = account_of_caller(s);
    if (a && a->credit < bytes && a->looks_left > 0)
        look_at_sample(a);
    bool earned = a && a->credit >= bytes;
    if (earned)
        a->credit -= bytes;
    lock_release(&s->mapping_lock);
    return earned;
}

bool huge_pages_are_wanted(shard *s, size_t bytes, fill_outlook outlook)
{
    if (settings.huge_pages != HUGE_PAGES_AUTO)
        return settings.huge_pages == HUGE_PAGES_ON;
    /* Each shard may have a huge page that is nearly unused. */
    size_t big_heap = BIG_HEAP * (1 + 2 * excess(s->index, FEW_SHARDS));
    if (outlook == FILL_UNLIKELY || LOAD_RELAXED(ledger.held) + bytes < big_heap)
        return false;
    return outlook == FILL_CERTAIN || spend_credit(s, bytes);
}

void huge_pages_sample(shard *s, span fresh)
{
    lock_acquire(&s->mapping_lock);
    account *a = account_of_caller(s);
    if (a && a->looks_left == 0) {
        a->sample = ~(uintptr_t)fresh.start;
        a->sample_bytes = span_bytes(fresh);
        a->looks_left = LOOKS_PER_SAMPLE;
    }
    lock_release(&s->mapping_lock);
}

void huge_pages_look_before_purge(const page *p)
{
    shard *s = p->user;
    lock_acquire(&s->mapping_lock);
    for (account *a = s->accounts; a && a < s->accounts + CALL_CONTEXT_SLOTS; a++)
        if (a->looks_left > 0 && a->sample == ~(uintptr_t)p->start)
            look_at_sample(a);
    lock_release(&s->mapping_lock);
}

bool huge_pages_suit_block(const region *r)
{
    return settings.huge_pages != HUGE_PAGES_OFF && !LOAD_RELAXED(r->keeps_small_pages) &&
           (r->advised_extents || is_filled(region_span(r)));
}
