/* A page cache starts with no room, and gains some each time it lacks a page soon after turning one
 * away. A run of frees too long for any page cache empties it. */
#include "alloc/thread/page_cache.h"

#include "alloc/pages/advice.h"
#include "alloc/pages/first_touch.h"
#include "alloc/pages/purge.h"
#include "alloc/pages/region.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/pulse.h"

#define PAGE_CACHE_MAX      (8 * MIB)
#define ALL_PAGE_CACHES_MAX (16 * MIB)

static atomic_size_t quota_of_all;

static bool is_cacheable(size_t bytes)
{
    return bytes <= PAGE_CACHE_SIZES * GRANULE_SIZE;
}

static page *remove_page(page_cache *cache, size_t index)
{
    page *p = cache->stacks[index];
    cache->stacks[index] = p->next_cached;
    if (!cache->stacks[index])
        cache->occupied &= ~((uint64_t)1 << index);
    cache->bytes -= p->bytes;
    p->state = PAGE_FULL;
    p->sharers = NO_SHARERS;
    p->is_untouched = false;
    return p;
}

static void grow(heap *h, size_t bytes)
{
    page_cache *cache = &h->page_cache;
    /* A thread's own pool is as good as a page cache. */
    if (cache->quota + bytes > PAGE_CACHE_MAX ||
        LOAD_RELAXED(quota_of_all) + bytes > ALL_PAGE_CACHES_MAX ||
        settings.page_home == PAGE_HOME_THREAD || purge_period_ms() == 0)
        return;
    TALLY(atomic_writes);
    quota_of_all += bytes;
    cache->quota += bytes;
    cache->home = h->home;
}

page *page_cache_take(heap *h, size_t bytes, size_t most_bytes)
{
    page_cache *cache = &h->page_cache;
    size_t granules = bytes / GRANULE_SIZE;
    if (!is_cacheable(bytes))
        return NULL;
    size_t slack = min_size(granules / 4, excess(most_bytes, bytes) / GRANULE_SIZE);
    uint64_t fitting = cache->occupied >> (granules - 1) & (((uint64_t)2 << slack) - 1);
    if (fitting)
        return remove_page(cache, granules - 1 + (size_t)__builtin_ctzll(fitting));
    if (cache->turned_away > PAGE_CACHE_MAX)
        cache->turned_away = 0;
    if (cache->turned_away > 0)
        grow(h, bytes);
    cache->turned_away = excess(cache->turned_away, bytes);
    return NULL;
}

void page_cache_put(heap *h, page *p)
{
    page_cache *cache = &h->page_cache;
    size_t index = p->bytes / GRANULE_SIZE - 1;
    bool fits = is_cacheable(p->bytes) && !first_touch_may_divide(p) &&
                !(region_may_have_advice(p->region) && advice_is_noted(p->region, page_span(p)));
    if (fits && cache->bytes + p->bytes <= cache->quota && page_is_local_to(p, cache->home)) {
        p->state = PAGE_CACHED;
        p->next_cached = cache->stacks[index];
        cache->stacks[index] = p;
        cache->occupied |= (uint64_t)1 << index;
        cache->bytes += p->bytes;
        return;
    }
    cache->turned_away += fits ? p->bytes : 0;
    pulse_quicken();
    page_release(p);
    if (cache->turned_away > PAGE_CACHE_MAX)
        page_cache_clear(h);
}

void page_cache_clear(heap *h)
{
    page_cache *cache = &h->page_cache;
    if (cache->quota == 0)
        return;
    while (cache->occupied)
        page_release(remove_page(cache, (size_t)__builtin_ctzll(cache->occupied)));
    TALLY(atomic_writes);
    quota_of_all -= cache->quota;
    cache->quota = 0;
}

void page_caches_clear(void)
{
    for (heap *h = heap_newest(); h && quota_of_all > 0; h = h->older) {
        lock_acquire(&h->lock);
        page_cache_clear(h);
        lock_release(&h->lock);
    }
}

page *page_cache_take_large(heap *h, size_t size, size_t alignment)
{
    if (!is_cacheable(size) || alignment > GRANULE_SIZE)
        return NULL;
    heap_lock_own(h);
    page *p = page_cache_take(h, round_up(size, GRANULE_SIZE), SIZE_MAX);
    lock_release(&h->lock);
    return p;
}

void page_cache_put_large(heap *h, page *p)
{
    if (h == &no_heap || !is_cacheable(p->bytes)) {
        pulse_quicken();
        page_release(p);
        return;
    }
    heap_lock_own(h);
    page_cache_put(h, p);
    lock_release(&h->lock);
}
