/* A region has a bit for each granule, and a huge block one for all of it. Which advice it was is
 * known only for the process as a whole. */
#include "alloc/pages/advice.h"

#include <errno.h>
#include <sys/mman.h>

#include "alloc/pages/home.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/vm.h"

static atomic_uint given; /* every lasting_advice that has landed on the heap */

static index_range bits_of(const region *r, span range)
{
    if (r->is_huge_block)
        return (index_range){0, 1};
    return (index_range){region_granule_of(r, range.start),
                         region_granule_of(r, range.end - 1) + 1};
}

static void set_bits(region *r, index_range bits, bool value)
{
    for (size_t at = bits.from; at < bits.end; at++) {
        uint64_t bit = UINT64_C(1) << at % 64;
        if (value)
            r->with_advice[at / 64] |= bit;
        else
            r->with_advice[at / 64] &= ~bit;
    }
}

static size_t next_bit(region *r, size_t from, size_t end, bool value)
{
    while (from < end && (LOAD_RELAXED(r->with_advice[from / 64]) >> from % 64 & 1) != value)
        from++;
    return from;
}

typedef void region_visitor(region *r, void *context);

static void visit_regions(shard *s, region_visitor *visit, void *context)
{
    LIST_FOR_EACH(region, r, &s->regions, link)
        visit(r, context);
    LIST_FOR_EACH(region, r, &s->huge_blocks, link)
        visit(r, context);
}

static void visit_locked_regions(region_visitor *visit, void *context)
{
    SHARDS_FOR_EACH(s) {
        lock_acquire(&s->mapping_lock);
        visit_regions(s, visit, context);
        lock_release(&s->mapping_lock);
    }
}

/* ---- Noting and undoing */

/* The caller may be a signal handler or a child of _Fork, so this takes no lock. A region that
 * holds the caller's memory stays where it is. Any other may change as we read it, and get bits
 * that it does not need, which does no harm. */
__attribute__((no_sanitize("thread"))) static void note_in_region(region *r, span range,
                                                                  lasting_advice advice)
{
    const volatile region *changing = r;
    char *base = changing->base;
    span part = span_overlap(
        range, (span){base + changing->first * GRANULE_SIZE, base + changing->end * GRANULE_SIZE});
    if (part.start >= part.end)
        return;
    if (advice == ADVICE_NOHUGEPAGE) {
        STORE_RELAXED(r->keeps_small_pages, true);
        return;
    }
    index_range bits = {
        (size_t)(part.start - base) / GRANULE_SIZE,
        min_size((size_t)(part.end - 1 - base) / GRANULE_SIZE + 1, REGION_GRANULES)};
    set_bits(r, changing->is_huge_block ? (index_range){0, 1} : bits, true);
    STORE_RELAXED(r->had_advice, true);
    given |= advice;
}

void advice_note(span range, lasting_advice advice)
{
    for (region *r = region_newest(); r; r = r->older)
        note_in_region(r, range, advice);
}

bool advice_is_noted(region *r, span range)
{
    index_range bits = bits_of(r, range);
    return next_bit(r, bits.from, bits.end, true) < bits.end;
}

/* A kernel that does not know a request has refused the program's too. */
static bool is_undone(long result)
{
    return result == 0 || result == -EINVAL;
}

/* A filter may kill for a call, unless the program has made its like. */
static bool undo_all(span pages)
{
    char *start = pages.start;
    size_t bytes = span_bytes(pages);
    unsigned all = given;
    return (!(all & ADVICE_DONTFORK) || is_undone(KERNEL(madvise, start, bytes, MADV_DOFORK))) &&
           (!(all & ADVICE_WIPEONFORK) ||
            is_undone(KERNEL(madvise, start, bytes, MADV_KEEPONFORK))) &&
           (!(all & ADVICE_GUARD) || is_undone(KERNEL(madvise, start, bytes, MADV_GUARD_REMOVE))) &&
           (!(all & ADVICE_KEY) ||
            is_undone(KERNEL(pkey_mprotect, start, bytes, PROT_READ | PROT_WRITE, 0)));
}

bool advice_undo(region *r, span range)
{
    if (!advice_is_noted(r, range))
        return true;
    if (!undo_all(vm_whole_pages(range)))
        return false;
    if (r->is_huge_block && range.start != r->base)
        return true; /* the rest of it has the same bit */
    set_bits(r, bits_of(r, range), false);
    return true;
}

/* ---- Finding it again */

typedef struct {
    span_visitor *visit;
    void *context;
} visitor;

static void visit_noted(region *r, void *context)
{
    const visitor *to = context;
    if (!region_may_have_advice(r))
        return;
    index_range all = bits_of(r, region_span(r));
    for (size_t at = all.from; (at = next_bit(r, at, all.end, true)) < all.end;) {
        char *start = r->base + at * GRANULE_SIZE;
        at = next_bit(r, at, all.end, false);
        to->visit(r->is_huge_block ? region_span(r) : (span){start, r->base + at * GRANULE_SIZE},
                  to->context);
    }
}

void advice_visit(span_visitor *visit, void *context)
{
    if (given)
        visit_locked_regions(visit_noted, &(visitor){visit, context});
}

static void fill_holes(span range, void *unused)
{
    (void)unused;
    vm_fill_holes(vm_whole_pages(range));
}

/* The child has one thread, which may hold the locks. */
void advice_after_fork_in_child(void)
{
    if (given & ADVICE_DONTFORK)
        SHARDS_FOR_EACH(s)
            visit_regions(s, visit_noted, &(visitor){fill_holes, NULL});
}
