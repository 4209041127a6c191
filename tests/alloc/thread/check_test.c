/* alloc_check accepts a sound heap, and aborts on each sort of damage. */
#include "alloc/thread/check.h"

#include "alloc/pages/ledger.h"
#include "alloc/pages/region.h"
#include "alloc/thread/alloc.h"
#include "tests/support/fresh.h"

#define BROKEN "broken invariant"

/* A page with a block in use, some in the cache and one on its own free list. */
static page *sound_page(void)
{
    heap *h = heap_of_thread();
    void *used = alloc_block(h, 64, 0, UNCLEARED);
    page *p = page_map_find((uintptr_t)used);
    page_free_owned(p, alloc_block(h, 64, 0, UNCLEARED));
    return p;
}

FRESH_TEST(a_sound_heap_passes_quietly)
{
    page *p = sound_page();
    assert_non_null(p->free);
    assert_non_null(thread_heap->caches.first[p->size_class]);
    alloc_check();
}

/* The page cache then has pages that are a little too long to have holes. */
FRESH_TEST(so_does_one_whose_large_blocks_have_become_pages)
{
    heap *h = heap_of_thread();
    for (int i = 0; i < 400; i++) {
        alloc_free(h, alloc_block(h, LONG_PAGE + GRANULE_SIZE, 0, UNCLEARED));
        assert_non_null(alloc_block(h, 8 * KIB, 0, UNCLEARED));
    }
    alloc_check();
}

FRESH_TEST(a_damaged_free_list_aborts, .each = "looped misaligned foreign cut cache-looped",
           .aborts_saying = BROKEN)
{
    static block outsider;
    page *p = sound_page();
    block *cached = thread_heap->caches.first[p->size_class];
    if (variant_is(variant, "looped"))
        block_link(p, p->free, p->free);
    else if (variant_is(variant, "misaligned"))
        p->free = (block *)(p->start + BLOCK_ALIGNMENT);
    else if (variant_is(variant, "foreign"))
        p->free = &outsider;
    else if (variant_is(variant, "cut"))
        p->free = NULL;
    else
        block_link(p, cached, cached);
    alloc_check();
}

FRESH_TEST(damaged_metadata_aborts, .each = "owner page-map bitmap pooled held",
           .aborts_saying = BROKEN)
{
    page *p = sound_page();
    size_t granule = region_granule_of(p->region, p->start);
    if (variant_is(variant, "owner"))
        STORE_RELAXED(p->owner, p->user->abandoned);
    else if (variant_is(variant, "page-map"))
        page_map_set(p->start, p->bytes, NULL);
    else if (variant_is(variant, "bitmap"))
        bitmap_fill(p->region->bits[RUN_DIRTY], granule, granule + 1, true);
    else if (variant_is(variant, "pooled"))
        p->user->usage.pooled += GRANULE_SIZE;
    else
        ledger.held += GRANULE_SIZE;
    alloc_check();
}
