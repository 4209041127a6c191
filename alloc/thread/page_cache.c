/* A shelf starts with no room, and gains some each time it lacks a page soon after turning one
 * away. A run of frees too long for any shelf empties it. */
#include "alloc/thread/page_cache.h"

#include "alloc/pages/purge.h"
#include "alloc/pages/region.h"
#include "alloc/sys/settings.h"

#define SHELF_MAX       (8 * MIB)
#define ALL_SHELVES_MAX (16 * MIB)

static struct {
    atomic_size_t quota; /* of all together */
    atomic_uint age;
} shelves;

static bool is_shelf_size(size_t bytes)
{
    return bytes <= SHELF_SIZES * GRANULE_SIZE;
}

static page *remove_page(shelf *s, size_t index)
{
    page *p = s->stacks[index];
    s->stacks[index] = p->next_shelved;
    if (!s->stacks[index])
        s->occupied &= ~((uint64_t)1 << index);
    s->bytes -= p->bytes;
    p->standing = PAGE_FULL;
    return p;
}

static void grow(heap *h, size_t bytes)
{
    shelf *s = &h->shelf;
    /* A thread's own pool is as good as a shelf. */
    if (s->quota + bytes > SHELF_MAX || PEEK(shelves.quota) + bytes > ALL_SHELVES_MAX ||
        settings.page_home == PAGE_HOME_THREAD || settings.purge_ms == 0)
        return;
    TALLY(atomic_writes);
    shelves.quota += bytes;
    s->quota += bytes;
    s->home = h->home;
}

page *shelf_take(heap *h, size_t bytes)
{
    shelf *s = &h->shelf;
    size_t granules = bytes / GRANULE_SIZE;
    if (!is_shelf_size(bytes))
        return NULL;
    uint64_t fitting = s->occupied >> (granules - 1) & (((uint64_t)2 << granules / 4) - 1);
    if (fitting)
        return remove_page(s, granules - 1 + (size_t)__builtin_ctzll(fitting));
    if (s->turned_away > SHELF_MAX)
        s->turned_away = 0;
    if (s->turned_away > 0)
        grow(h, bytes);
    s->turned_away = excess(s->turned_away, bytes);
    return NULL;
}

void shelf_put(heap *h, page *p)
{
    shelf *s = &h->shelf;
    size_t index = p->bytes / GRANULE_SIZE - 1;
    bool fits = is_shelf_size(p->bytes);
    if (fits && s->bytes + p->bytes <= s->quota && p->user == s->home &&
        p->region->home == s->home) {
        p->standing = PAGE_SHELVED;
        p->next_shelved = s->stacks[index];
        s->stacks[index] = p;
        s->occupied |= (uint64_t)1 << index;
        s->bytes += p->bytes;
        return;
    }
    s->turned_away += fits ? p->bytes : 0;
    supply_return(p);
    if (s->turned_away > SHELF_MAX)
        shelf_clear(h);
}

void shelf_clear(heap *h)
{
    shelf *s = &h->shelf;
    if (s->quota == 0)
        return;
    while (s->occupied)
        supply_return(remove_page(s, (size_t)__builtin_ctzll(s->occupied)));
    TALLY(atomic_writes);
    shelves.quota -= s->quota;
    s->quota = 0;
}

void shelves_clear(void)
{
    for (heap *h = heap_newest(); h && shelves.quota > 0; h = h->older) {
        lock_acquire(&h->lock);
        shelf_clear(h);
        lock_release(&h->lock);
    }
}

void shelves_keep_fresh(void)
{
    unsigned age = purge_age();
    if (unlikely(PEEK(shelves.age) != age) && atomic_exchange(&shelves.age, age) != age)
        shelves_clear();
}

page *shelf_take_large(heap *h, size_t size, size_t alignment)
{
    shelves_keep_fresh();
    if (!is_shelf_size(size) || alignment > GRANULE_SIZE)
        return NULL;
    heap_lock_own(h);
    page *p = shelf_take(h, round_up(size, GRANULE_SIZE));
    lock_release(&h->lock);
    return p;
}

void shelf_put_large(heap *h, page *p)
{
    if (h == &no_heap || !is_shelf_size(p->bytes)) {
        supply_return(p);
        return;
    }
    heap_lock_own(h);
    shelf_put(h, p);
    lock_release(&h->lock);
}
