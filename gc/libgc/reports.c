/* Leak reports and dumps, for a person to read. */
#include "gc/heap/space.h"
#include "gc/libgc/compat.h"
#include "gc/roots/roots.h"
#include "gc/threads/pause.h"
#include "gc/weak/finalize.h"
#include "gc/weak/weak.h"

int GC_find_leak;
ACCESSORS(int, find_leak, GC_find_leak)

static GC_describe_type_fn describers[KIND_MAX];

void GC_register_describe_type_fn(int kind_index, GC_describe_type_fn describe)
{
    describers[kind_checked(kind_index)] = describe;
}

void leak_report(const page *p, void *b, const checked_origin *origin)
{
    char *object = (char *)b + (origin ? GC_get_debug_header_size() : 0);
    char type[GC_TYPE_DESCR_LEN + 1] = "an object";
    if (describers[p->kind])
        describers[p->kind](object, type);
    if (origin)
        GC_err_printf("roost: leaked %s of %zu bytes at %p, allocated at %s:%d\n", type,
                      origin->size, (void *)object, origin->file, origin->line);
    else
        GC_err_printf("roost: leaked %s of at most %zu bytes at %p\n", type, GC_size(b), b);
}

/* ---- Dumps */

static void print_ranges(const char *title, const span_set *set)
{
    for (size_t i = 0; i < set->spans.count; i++)
        GC_printf("%s %p to %p\n", title, (void *)span_set_at(set, i).start,
                  (void *)span_set_at(set, i).end);
}

static size_t count_free(const page *p)
{
    size_t count = 0;
    for (size_t i = 0; i < p->capacity; i++)
        count += p->states[i] == BLOCK_FREE;
    return count;
}

/* Those of the kinds in the mask and, unless it is 0, of one block size. */
static void print_pages(uint32_t kind_mask, size_t block_size)
{
    pause_hold_spaces();
    SPACES_FOR_EACH(s)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            if (kind_mask >> p->kind & 1 && (!block_size || p->block_size == block_size))
                GC_printf("page %p: kind %u, %u blocks of %zu bytes, %zu free\n", (void *)p->start,
                          p->kind, p->capacity, p->block_size, count_free(p));
    pause_release_spaces();
}

void GC_dump_regions(void)
{
    print_pages(UINT32_MAX, 0);
}

void GC_print_free_list(int kind_index, size_t granules)
{
    if (granules <= SMALL_MAX / BLOCK_ALIGNMENT)
        print_pages(1U << kind_checked(kind_index),
                    class_sizes[class_of(granules * BLOCK_ALIGNMENT)]);
}

void GC_dump_finalization(void)
{
    collector_lock();
    GC_printf("finalizers: %zu registered, %zu ready\nlinks: %zu short, %zu long\n",
              finalizers_registered(), finalizers_waiting(), weak_count(LINK_SHORT),
              weak_count(LINK_LONG));
    collector_unlock();
}

void GC_dump_named(const char *title)
{
    collector_lock();
    GC_printf("%s, after %lu collections: %zu bytes, %zu of them free\n", title ?: "The heap",
              GC_gc_no, GC_get_heap_size(), GC_get_free_bytes());
    print_ranges("root", &registered_roots.added);
    print_ranges("excluded", &registered_roots.excluded);
    GC_dump_regions();
    GC_dump_finalization();
    collector_unlock();
}

void GC_dump(void)
{
    GC_dump_named(NULL);
}
