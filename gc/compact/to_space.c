/* Takes, fills and enters cluster pages. */
#include "gc/compact/to_space.h"

#include "alloc/sys/invariant.h"
#include "alloc/sys/vm.h"
#include "gc/collect/pace.h"
#include "gc/heap/metadata.h"

/* A page's tail is lost only to an object that is longer than it. */
static size_t pages_needed(const to_space *to)
{
    size_t worst_tails = to->bytes / (CLUSTER_PAGE_BYTES / MOVABLE_MAX - 1);
    size_t bytes = to->bytes + min_size(to->bulky_bytes, worst_tails);
    return bytes / (CLUSTER_PAGE_BYTES - EMPTY_HEAD - SMALL_OBJECT_MAX) + 1;
}

/* Shell's method, as qsort may call malloc. */
static void sort_by_address(to_page *pages, size_t count)
{
    for (size_t gap = count; (gap = gap == 2 ? 1 : gap * 5 / 11) > 0;) {
        for (size_t next = gap; next < count; next++) {
            page *p = pages[next].page;
            size_t at = next;
            for (; at >= gap && pages[at - gap].page->start > p->start; at -= gap)
                pages[at].page = pages[at - gap].page;
            pages[at].page = p;
        }
    }
}

static void fill_from(to_space *to, to_page *next)
{
    to->free = to_page_start(next);
    to->limit = page_span(next->page).end;
}

bool to_space_reserve(to_space *to, unsigned kind_index)
{
    size_t count = pages_needed(to);
    size_t bytes = count * CLUSTER_PAGE_BYTES;
    if (!pace_within_limit(space_bytes() + bytes) ||
        !(to->pages = metadata_alloc_zeroed(count * sizeof *to->pages)))
        return false;
    for (; to->page_count < count; to->page_count++) {
        page *p = space_take_cluster_page(to->space, kind_index, bytes >= EXTENT_SIZE);
        if (!p)
            return false;
        to->pages[to->page_count].page = p;
    }
    sort_by_address(to->pages, count);
    fill_from(to, to->pages);
    return true;
}

void to_space_turn_page(to_space *to)
{
    REQUIRE(to->free.in + 1 < to->pages + to->page_count);
    to->free.in->end = to->free.at;
    fill_from(to, to->free.in + 1);
}

size_t to_space_finish(to_space *to)
{
    size_t filled = to->copied_bytes > 0 ? (size_t)(to->free.in - to->pages) + 1 : 0;
    for (size_t i = 0; i < to->page_count; i++) {
        page *p = to->pages[i].page;
        /* The head and the tail become free objects, so that every slot is in one. */
        size_t head_slots = EMPTY_HEAD / BLOCK_ALIGNMENT;
        bitmap_fill(cluster_ends(p), head_slots - 1, head_slots, true);
        bitmap_fill(cluster_ends(p), CLUSTER_SLOTS - 1, CLUSTER_SLOTS, true);
        (i < filled ? space_enter_page : space_give_up_page)(to->space, p);
    }
    metadata_free(to->pages);
    return filled * CLUSTER_PAGE_BYTES;
}
