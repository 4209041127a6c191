/* Asking about a block, resizing it and freeing it. */
#include "alloc/thread/alloc.h"
#include "gc/heap/space.h"
#include "gc/libgc/compat.h"

ALWAYS_INLINE page *traced_page_of(const void *address)
{
    page *p = page_map_find((uintptr_t)address);
    return likely(p) && likely(p->traced) ? p : NULL;
}

int GC_is_heap_ptr(const void *address)
{
    return traced_page_of(address) != NULL;
}

void *GC_base(void *address)
{
    traced_slot slot = traced_find(address);
    return slot.page ? slot_block(slot) : NULL;
}

ALWAYS_INLINE size_t size_in(page *p, const void *object)
{
    return likely(!page_is_precise(p)) ? p->block_size
                                       : slot_object_bytes(page_slot_of(p, (uintptr_t)object));
}

size_t GC_size(const void *object)
{
    page *p = traced_page_of(object);
    return p ? size_in(p, object) : 0;
}

int GC_get_kind_and_size(const void *object, size_t *size)
{
    page *p = traced_page_of(object);
    if (!p)
        compat_abort("GC_get_kind_and_size was given an address outside the collected heap");
    if (size)
        *size = size_in(p, object);
    return page_is_precise(p) ? KIND_NORMAL : p->kind; /* a clone would have no type */
}

/* A checked object's block may be given to the plain calls. */
NOINLINE static void end_checks(void *b)
{
    collector_lock();
    checked_forget(b, &(checked_origin){0});
    collector_unlock();
}

NOINLINE static void free_slowly(page *p, void *object)
{
    if (LOAD_RELAXED(checked_blocks_may_exist))
        end_checks(object);
    if (freed_by_thread >= FREED_BATCH)
        statistics_publish_freed();
    space_free(p, object);
}

ALWAYS_INLINE void free_in(page *p, void *object)
{
    if (kind_is_uncollectable(p->kind))
        GC_non_gc_bytes = excess(GC_non_gc_bytes, p->block_size);
    freed_by_thread += p->block_size;
    if (unlikely(freed_by_thread >= FREED_BATCH) ||
        unlikely(LOAD_RELAXED(checked_blocks_may_exist)))
        free_slowly(p, object);
    else
        space_free(p, object);
}

void GC_free(void *object)
{
    page *p = traced_page_of(object);
    if (likely(p))
        free_in(p, object);
    else if (object)
        compat_abort("GC_free was given an address outside the collected heap");
}

ALWAYS_INLINE bool has_layout(const page *p)
{
    return p->kind == KIND_TYPED || page_is_precise(p);
}

/* A layout does not say what a longer object holds, so a typed one's copy is scanned whole. */
NOINLINE static void *move_block(page *p, void *object, size_t size)
{
    void *moved = GC_malloc_kind(size, has_layout(p) ? KIND_NORMAL : p->kind);
    if (likely(moved)) {
        memcpy(moved, object, min_size(size, size_in(p, object)));
        free_in(p, object);
    }
    return moved;
}

void *GC_realloc(void *object, size_t size)
{
    if (!object)
        return GC_malloc(size);
    page *p = traced_page_of(object);
    if (unlikely(!p) || unlikely(!page_is_block_start(p, object)))
        compat_abort("GC_realloc was given an address that is not that of an object");
    if (unlikely(size == 0)) {
        GC_free(object);
        return NULL;
    }
    size_t room = p->block_size - (kind_is_uncollectable(p->kind) ? 0 : compat.extra_byte);
    if (!alloc_still_fits(room, size) || unlikely(has_layout(p)))
        return move_block(p, object, size);
    if (unlikely(LOAD_RELAXED(checked_blocks_may_exist)))
        end_checks(object);
    if (kind_registry.kinds[p->kind].cleared)
        memset((char *)object + size, 0, p->block_size - size);
    return object;
}
