/* Parts, and the accounts of holes. An OS page may be longer than a part, or than the page. */
#include "alloc/pages/holes.h"

#include "alloc/pages/bitmap.h"
#include "alloc/pages/ledger.h"
#include "alloc/pages/region_purge.h"
#include "alloc/sys/vm.h"

static size_t part_count(const page *p)
{
    return p->bytes / page_part_bytes(p);
}

static part_set part_range(size_t from, size_t end)
{
    return from < end ? (part_set)((UINT64_C(1) << end) - (UINT64_C(1) << from)) : 0;
}

part_set parts_of_blocks(const page *p, size_t from, size_t end)
{
    if (p->block_size >= BLOCK_PARTS_FROM)
        return part_range(from, end);
    size_t stop = end == p->capacity ? p->bytes : round_up(end * p->block_size, SMALLEST_OS_PAGE);
    return part_range(from * p->block_size / SMALLEST_OS_PAGE, stop / SMALLEST_OS_PAGE);
}

index_range blocks_within_parts(const page *p, index_range parts)
{
    size_t part = page_part_bytes(p);
    size_t before_slack = min_size(parts.end * part / p->block_size, p->capacity - 1U);
    return (index_range){(parts.from * part + p->block_size - 1) / p->block_size,
                         parts.end >= part_count(p) ? p->capacity : before_slack};
}

part_set parts_unused(const page *p, const uint64_t *free_blocks)
{
    part_set unused = part_range(0, part_count(p));
    for (size_t at = 0; (at = bitmap_next(free_blocks, at, p->capacity, false)) < p->capacity;) {
        size_t end = bitmap_next(free_blocks, at, p->capacity, true);
        unused &= ~parts_of_blocks(p, at, end);
        at = end;
    }
    return unused;
}

static span os_pages_within(const page *p, size_t from, size_t end)
{
    char *stop = end == part_count(p) ? page_span(p).end : p->start + end * page_part_bytes(p);
    return (span){align_up(p->start + from * page_part_bytes(p), vm_page_size()),
                  align_down(stop, vm_page_size())};
}

static part_set parts_within(const page *p, span range)
{
    size_t part = page_part_bytes(p);
    if (range.start >= range.end)
        return 0;
    return part_range(((size_t)(range.start - p->start) + part - 1) / part,
                      (size_t)(range.end - p->start) / part);
}

size_t holes_punch(page *p, part_set unused)
{
    shard *s = p->region->shard;
    const uint64_t runs = unused;
    part_set before = LOAD_RELAXED(p->holes);
    part_set added = 0;
    for (size_t at = 0, end; (at = bitmap_next(&runs, at, MOST_PARTS, true)) < MOST_PARTS;
         at = end) {
        end = bitmap_next(&runs, at, MOST_PARTS, false);
        span range = os_pages_within(p, at, end);
        part_set gained = parts_within(p, range) & ~before;
        if (!gained)
            continue;
        lock_acquire(&s->mapping_lock);
        region_break_huge_pages(p->region, range);
        lock_release(&s->mapping_lock);
        added |= vm_purge(range.start, span_bytes(range)) ? gained : 0;
    }
    size_t bytes = parts_bytes(p, added);
    if (bytes > 0) {
        STORE_RELAXED(p->holes, before | added);
        lock_acquire(&s->lock);
        ledger_charge_and_unlock(s, p->user, -bytes);
        ledger_release(bytes);
    }
    return bytes;
}

bool holes_fill(page *p, part_set parts)
{
    shard *s = p->region->shard;
    part_set holes = LOAD_RELAXED(p->holes);
    size_t bytes = parts_bytes(p, holes & parts);
    if (bytes == 0)
        return true;
    if (!ledger_reserve(bytes))
        return false;
    STORE_RELAXED(p->holes, holes & ~parts);
    lock_acquire(&s->lock);
    ledger_charge_and_unlock(s, p->user, bytes);
    ledger_settle(bytes, bytes);
    TALLY(atomic_writes);
    ledger.refilled += bytes;
    ledger_follow_growth();
    return true;
}
