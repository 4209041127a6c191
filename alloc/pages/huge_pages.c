/* Large blocks earn huge pages: when one on small pages is seen to be filled, many times its size
 * may go on huge pages. That bounds what a program that changes its ways can waste. */
#include "alloc/pages/huge_pages.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/pool.h"
#include "alloc/sys/settings.h"

#define BIG_HEAP         (4 * MIB)
#define FILLED_SHARE     0.5
#define CREDIT_PER_BYTE  32
#define MOST_CREDIT      (256 * MIB)
#define LOOKS_PER_SAMPLE 4
#define LONG_BLOCK       (4 * MIB) /* loses at most half to a huge page at its start */
#define LOAN             (20 * MIB)

typedef struct {
    uintptr_t start; /* inverted, lest the collector take it for a reference */
    size_t bytes;
    unsigned looks_left;
} sample;

/* One sample is given time to be filled. The other spares us waiting for one that never is. */
typedef struct {
    size_t credit; /* bytes of unknown outlook that may go on huge pages */
    sample patient, latest;
} account;

static struct {
    lock lock;
    account plain, zeroed; /* a program that fills its buffers may yet have sparse tables */
    size_t lent;           /* to the first long blocks, which have nothing to learn from */
} policy;

lock *huge_pages_lock(void)
{
    return &policy.lock;
}

static void look_at(account *a, sample *s)
{
    if (s->looks_left == 0)
        return;
    s->looks_left--;
    char *start = (char *)~s->start;
    if (vm_resident_share((span){start, start + s->bytes}) >= FILLED_SHARE) {
        a->credit = min_size(a->credit + CREDIT_PER_BYTE * s->bytes, MOST_CREDIT);
        s->looks_left = 0;
    }
}

static bool spend_credit(size_t bytes, bool zeroed)
{
    account *a = zeroed ? &policy.zeroed : &policy.plain;
    lock_acquire(&policy.lock);
    if (a->credit < bytes) {
        look_at(a, &a->patient);
        look_at(a, &a->latest);
    }
    bool earned = a->credit >= bytes;
    bool lent = !earned && !zeroed && bytes >= LONG_BLOCK && policy.lent + bytes <= LOAN;
    a->credit -= earned ? bytes : 0;
    policy.lent += lent ? bytes : 0;
    lock_release(&policy.lock);
    return earned || lent;
}

bool huge_pages_are_wanted(size_t bytes, fill_outlook outlook, bool zeroed)
{
    if (settings.huge_pages != HUGE_PAGES_AUTO)
        return settings.huge_pages == HUGE_PAGES_ON;
    if (outlook == FILL_UNLIKELY || LOAD_RELAXED(ledger.held) + bytes < BIG_HEAP)
        return false;
    /* A huge block is usually filled from one end, which wastes little. One from calloc is as
     * often a sparse table. */
    if (outlook == FILL_CERTAIN || (bytes > POOLED_PAGE_MAX && !zeroed))
        return true;
    return spend_credit(bytes, zeroed);
}

void huge_pages_sample(span fresh, bool zeroed)
{
    account *a = zeroed ? &policy.zeroed : &policy.plain;
    lock_acquire(&policy.lock);
    if (a->patient.looks_left == 0)
        a->patient = (sample){~(uintptr_t)fresh.start, span_bytes(fresh), LOOKS_PER_SAMPLE};
    else
        a->latest = (sample){~(uintptr_t)fresh.start, span_bytes(fresh), 1};
    lock_release(&policy.lock);
}
