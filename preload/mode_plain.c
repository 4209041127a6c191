/* The slow paths of plain malloc. The program may still free a block from GC_malloc. */
#include "gc/heap/space.h"
#include "preload/foreign.h"
#include "preload/slow_paths.h"

static void *allocate(size_t size, size_t alignment, block_contents contents)
{
    heap *h = heap_of_thread();
    return block_or_enomem(likely(h) ? alloc_block(h, size, alignment, contents) : NULL);
}

static void free_traced(void *address, page *p)
{
    space_free(p, address);
}

static void free_untraced(void *address, page *p)
{
    alloc_free_unowned(thread_heap, p, address);
}

void slow_paths_of_plain_malloc(slow_paths *paths)
{
    *paths = (slow_paths){
        .allocate = allocate,
        .free_traced = free_traced,
        .free_untraced = free_untraced,
        .free_foreign = foreign_free,
        .resize_foreign = foreign_realloc,
        .measure_foreign = foreign_usable_size,
        .resize_large = alloc_resize_large,
    };
}
