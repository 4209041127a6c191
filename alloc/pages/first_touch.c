/* Nothing tells who will write a block, so each calling context is judged by its last few. The
 * records are only hints, and so have no lock. */
#include "alloc/pages/first_touch.h"

#include "alloc/pages/huge_pages.h"
#include "alloc/pages/purge.h"
#include "alloc/pages/refaults.h"
#include "alloc/pages/region_purge.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "numa/placement.h"

#define TRUSTED_STREAK     3
#define STREAK_AFTER_STRAY (-13) /* a context with blocks of both sorts must not be trusted */
#define TRUST_MS           1000  /* then one block is made fresh, to see if it still holds */
#define MOST_UNCHECKED     63

typedef struct {
    atomic_uintptr_t context;
    _Atomic uint64_t sampled_ms;
    atomic_int streak; /* of fresh blocks that stayed at home */
} record;

BULKY static record records[CALL_CONTEXT_SLOTS];

/* A thread asks about ever fewer of the shorter pages, until one has strayed. */
static THREAD_LOCAL struct {
    uint8_t gap, left;
} unchecked;

/* glibc unmaps every huge block, so purging one is never the worse choice. */
static bool pays_to_purge(const page *p)
{
    if (p->region->is_huge_block)
        return true;
    if (!refaults_are_affordable())
        return false;
    refaults_charge(p->bytes);
    return true;
}

static record *record_of_caller(void)
{
    record *r = &records[call_context_slot()];
    if (LOAD_RELAXED(r->context) != call_context()) {
        STORE_RELAXED(r->context, call_context());
        STORE_RELAXED(r->streak, 0);
    }
    return r;
}

static void make_fresh(page *p, bool keeps_huge_pages)
{
    shard *s = p->region->shard;
    span whole = {align_up(p->start, vm_page_size()), align_down(page_span(p).end, vm_page_size())};
    lock_acquire(&s->mapping_lock);
    if (!keeps_huge_pages)
        region_advise(p->region, page_span(p), false);
    if (!p->region->is_huge_block) /* which shares no huge page */
        region_break_huge_pages(p->region, whole);
    lock_release(&s->mapping_lock);
    vm_purge(whole.start, span_bytes(whole));
}

void first_touch_prepare(page *p, bool was_used)
{
    if (purge_period_ms() == PURGE_NEVER)
        return;
    record *r = record_of_caller();
    uint64_t now_ms = clock_coarse_ms();
    bool is_trusted = LOAD_RELAXED(r->streak) >= TRUSTED_STREAK;
    if (was_used) {
        if ((is_trusted && excess(now_ms, LOAD_RELAXED(r->sampled_ms)) < TRUST_MS) ||
            !pays_to_purge(p))
            return;
        make_fresh(p, is_trusted || huge_pages_fit_parts_of(p->bytes));
    }
    p->sample_of = (uint8_t)(r - records);
    STORE_RELAXED(r->sampled_ms, now_ms);
}

static void judge_context(record *r, bool has_strayed)
{
    int streak = LOAD_RELAXED(r->streak);
    if (has_strayed || streak < TRUSTED_STREAK)
        STORE_RELAXED(r->streak, has_strayed ? STREAK_AFTER_STRAY : streak + 1);
}

bool first_touch_has_strayed(const page *p)
{
    bool may_be_shared = p->bytes >= SHARED_BLOCK_MIN;
    if (purge_period_ms() == PURGE_NEVER || (!may_be_shared && unchecked.left-- > 0))
        return false;
    int node = placement_node_of_range(p->start, p->bytes);
    bool has_strayed = node != ANY_NODE && node != p->region->shard->home->node;
    bool is_purged = has_strayed && pays_to_purge(p);
    unchecked.gap = is_purged ? 0 : (uint8_t)min_size(2 * unchecked.gap + 1, MOST_UNCHECKED);
    unchecked.left = unchecked.gap;
    if (may_be_shared && p->sample_of < COUNT_OF(records))
        judge_context(&records[p->sample_of], has_strayed);
    if (is_purged && huge_pages_fit_parts_of(p->bytes))
        huge_pages_look_before_purge(p);
    return is_purged;
}
