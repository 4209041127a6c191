/* MallocExtension's numbers. As in tcmalloc, the heap's size is the sum of what is allocated, what
 * is free in threads' caches and in pages (its central cache), and its free and unmapped pages. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "alloc/pages/purge.h"
#include "alloc/sys/settings.h"
#include "preload/dispatch.h"
#include "preload/peers/extension.h"
#include "preload/peers/figures.h"
#include "preload/peers/release.h"
#include "preload/peers/route.h"

typedef enum {
    ALLOCATED,
    FREE_IN_CACHES,
    FREE_IN_TRANSFER,
    FREE_IN_PAGES,
    FREE_PAGES,
    UNMAPPED,
    HEAP_SIZE,
    COMMITTED,
    PHYSICAL,
    SLACK,
    CACHES_SIZE,
    CACHES_MAX,
    DECOMMITTED,
    HEAP_LIMIT,
    PURGES_AT_ONCE,
    PROPERTY_COUNT,
} property;

static const char property_names[PROPERTY_COUNT][44] = {
    [ALLOCATED] = "generic.current_allocated_bytes",
    [FREE_IN_CACHES] = "tcmalloc.thread_cache_free_bytes",
    [FREE_IN_TRANSFER] = "tcmalloc.transfer_cache_free_bytes",
    [FREE_IN_PAGES] = "tcmalloc.central_cache_free_bytes",
    [FREE_PAGES] = "tcmalloc.pageheap_free_bytes",
    [UNMAPPED] = "tcmalloc.pageheap_unmapped_bytes",
    [HEAP_SIZE] = "generic.heap_size",
    [COMMITTED] = "tcmalloc.pageheap_committed_bytes",
    [PHYSICAL] = "generic.total_physical_bytes",
    [SLACK] = "tcmalloc.slack_bytes",
    [CACHES_SIZE] = "tcmalloc.current_total_thread_cache_bytes",
    [CACHES_MAX] = "tcmalloc.max_total_thread_cache_bytes",
    [DECOMMITTED] = "tcmalloc.pageheap_total_decommit_bytes",
    [HEAP_LIMIT] = "tcmalloc.heap_limit_mb",
    [PURGES_AT_ONCE] = "tcmalloc.aggressive_memory_decommit",
};

/* Under another malloc there are none, since our figures would not be the process's. */
static property find_property(const char *name, size_t length)
{
    if (route_of(TCMALLOC) == ROUTE_FOREIGN)
        return PROPERTY_COUNT;
    property p = 0;
    while (p < PROPERTY_COUNT &&
           (strlen(property_names[p]) != length || memcmp(property_names[p], name, length) != 0))
        p++;
    return p;
}

static void read_properties(size_t values[PROPERTY_COUNT])
{
    heap_totals now = figures_take(NULL);
    size_t in_caches = min_size(now.in_caches, now.active - now.allocated);
    values[ALLOCATED] = now.allocated;
    values[FREE_IN_CACHES] = values[CACHES_SIZE] = in_caches;
    values[FREE_IN_TRANSFER] = 0;
    values[FREE_IN_PAGES] = now.active - now.allocated - in_caches;
    values[FREE_PAGES] = now.dirty;
    values[UNMAPPED] = now.reserved - now.resident;
    values[HEAP_SIZE] = now.reserved - now.metadata;
    values[COMMITTED] = now.active + now.dirty;
    values[PHYSICAL] = now.resident;
    values[SLACK] = values[FREE_PAGES] + values[UNMAPPED];
    values[CACHES_MAX] = now.cache_quota;
    values[DECOMMITTED] = now.purged;
    values[HEAP_LIMIT] = settings.max_heap / MIB;
    values[PURGES_AT_ONCE] = purge_period_ms() == 0;
}

static bool get_property(const char *name, size_t length, size_t *value)
{
    property p = find_property(name, length);
    if (p == PROPERTY_COUNT)
        return false;
    size_t values[PROPERTY_COUNT];
    read_properties(values);
    *value = values[p];
    return true;
}

int extension_get_property(const char *name, size_t *value)
{
    return get_property(name, strlen(name), value);
}

int extension_set_property(const char *name, size_t value)
{
    if (find_property(name, strlen(name)) != PURGES_AT_ONCE)
        return false;
    if (value)
        release_set_period(0);
    else if (purge_period_ms() == 0)
        extension_set_release_rate(1);
    return true;
}

void extension_describe(char *text, int capacity)
{
    if (capacity <= 0)
        return;
    *text = '\0';
    if (route_of(TCMALLOC) == ROUTE_FOREIGN)
        return;
    size_t values[PROPERTY_COUNT];
    read_properties(values);
    int length = snprintf(text, (size_t)capacity, "Roost %s\n", ROOST_VERSION);
    for (property p = 0; p < PROPERTY_COUNT && length < capacity; p++)
        length += snprintf(text + length, (size_t)(capacity - length), "MALLOC: %14zu %s\n",
                           values[p], property_names[p]);
}

static int saturated(size_t count)
{
    return (int)min_size(count, INT_MAX);
}

/* Large blocks are not told apart, and all go in the bucket of their mean size. */
int extension_count_blocks(int *blocks, size_t *bytes, int histogram[HISTOGRAM_BUCKETS])
{
    class_figures classes[CLASS_COUNT];
    heap_totals now = figures_take(classes);
    *blocks = saturated(now.blocks);
    *bytes = now.allocated;
    memset(histogram, 0, HISTOGRAM_BUCKETS * sizeof *histogram);
    for (size_t i = 0; i < CLASS_COUNT; i++) {
        size_t count = classes[i].blocks;
        size_t size = i == CLASS_LARGE ? now.large_allocated / max_size(count, 1) : class_sizes[i];
        int *bucket = &histogram[63 - __builtin_clzll(size | 1)];
        *bucket = saturated((size_t)*bucket + count);
    }
    return route_of(TCMALLOC) != ROUTE_FOREIGN;
}

EXTENSION(GetNumericProperty, extension_get_property);
EXTENSION(SetNumericProperty, extension_set_property);
EXTENSION(GetStats, extension_describe);
EXTENSION(MallocMemoryStats, extension_count_blocks);

/* The newer TCMalloc's form, by which Folly learns that it may use nallocx and sdallocx. */
EXTENSION(Internal_GetNumericProperty, get_property);
