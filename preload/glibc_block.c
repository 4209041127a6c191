/* glibc trusts the two words before a block, which another allocator or a stack may have filled
 * with anything. So they must agree with what glibc keeps elsewhere. */
#include "preload/glibc_block.h"

#include <malloc.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "alloc/sys/lock.h"
#include "alloc/sys/vm.h"

#define SMALLEST_CHUNK  32
#define ARENA_HEAP_SIZE (64 * MIB) /* and its alignment */

enum { PREVIOUS_IN_USE = 1, MAPPED_ALONE = 2, IN_THREAD_ARENA = 4, FLAGS = 7 };

typedef struct {
    size_t previous_size; /* if it is mapped alone, its distance from the start of the mapping */
    size_t size_and_flags;
} chunk;

/* The start of each mapping of a thread's arena. The arena itself follows that of the first. */
typedef struct {
    const char *arena;
    const void *previous;
    size_t size;
} arena_heap;

/* glibc's totals, which it takes long to add up. */
static struct {
    atomic_size_t in_arenas, mapped_alone;
} most_seen;

static bool is_within(size_t bytes, atomic_size_t *total, loaded_object *libc)
{
    if (bytes > LOAD_RELAXED(*total)) {
        struct mallinfo2 now = ((__typeof__(mallinfo2) *)object_function(libc, "mallinfo2"))();
        atomic_raise(&most_seen.in_arenas, now.arena);
        atomic_raise(&most_seen.mapped_alone, now.hblkhd);
    }
    return bytes <= LOAD_RELAXED(*total);
}

static size_t size_of(const chunk *c)
{
    return c->size_and_flags & ~(size_t)FLAGS;
}

static bool can_read(const void *start, size_t size)
{
    return vm_is_readable((span){(char *)start, (char *)start + size});
}

/* An arena's last chunk is never in use, so one that is has a successor, which says so. */
static bool is_in_use_in(span area, const chunk *c)
{
    const chunk *next = (const chunk *)((const char *)c + size_of(c));
    return size_of(c) >= SMALLEST_CHUNK && size_of(c) % sizeof *c == 0 &&
           size_of(c) < span_bytes(area) && span_holds(area, next) &&
           can_read(next, sizeof *next) &&
           (next->size_and_flags & (PREVIOUS_IN_USE | MAPPED_ALONE)) == PREVIOUS_IN_USE;
}

static bool is_in_thread_arena(const chunk *c)
{
    char *start = align_down(c, ARENA_HEAP_SIZE);
    const arena_heap *heap = (const arena_heap *)start;
    if (!can_read(heap, sizeof *heap) || heap->size > ARENA_HEAP_SIZE ||
        (const char *)c >= start + heap->size)
        return false;
    const arena_heap *first = (const arena_heap *)align_down(heap->arena, ARENA_HEAP_SIZE);
    return (size_t)(heap->arena - (const char *)first) < vm_page_size() &&
           can_read(first, sizeof *first) && first->arena == heap->arena && !first->previous &&
           is_in_use_in((span){(char *)c, start + heap->size}, c);
}

static char *end_of_program(void)
{
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    size_t end = 0;
    for (size_t i = getauxval(AT_PHNUM); i-- > 0;)
        end = max_size(end, segments[i].p_vaddr + segments[i].p_memsz);
    return (char *)object_of_program()->l_addr + end;
}

/* Nothing but what has moved the break lies between the program's own data and the break. */
static bool is_in_main_arena(const chunk *c, loaded_object *libc)
{
    span break_area = {end_of_program(), sbrk(0)};
    if (break_area.start > break_area.end)
        break_area.start = NULL; /* the loader was run as the program, and all else is above */
    return span_holds(break_area, c) && is_within(size_of(c), &most_seen.in_arenas, libc) &&
           is_in_use_in((span){(char *)c, break_area.end}, c);
}

static bool is_mapped_alone(const chunk *c, loaded_object *libc)
{
    span mapping = {(char *)c - c->previous_size, (char *)c + size_of(c)};
    return is_within(max_size(c->previous_size, size_of(c)), &most_seen.mapped_alone, libc) &&
           size_of(c) >= SMALLEST_CHUNK && (uintptr_t)mapping.start % vm_page_size() == 0 &&
           ((uintptr_t)mapping.end + sizeof *c) % vm_page_size() <= sizeof *c &&
           vm_is_mapped(mapping);
}

bool glibc_owns(loaded_object *libc, const char *address)
{
    const chunk *c = (const chunk *)address - 1;
    if (!libc || (uintptr_t)address % sizeof *c != 0 || !can_read(c, sizeof *c))
        return false;
    if (c->size_and_flags & MAPPED_ALONE)
        return is_mapped_alone(c, libc);
    if (c->size_and_flags & IN_THREAD_ARENA)
        return is_in_thread_arena(c);
    return is_in_main_arena(c, libc);
}
