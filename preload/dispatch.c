/* Chooses the mode's slow paths at the first call, which may come long before any constructor. */
#include "preload/dispatch.h"

#include "alloc/sys/mode.h"
#include "preload/foreign.h"
#include "preload/redirect.h"
#include "preload/rivals.h"
#include "preload/thread_keys.h"

static void ignore_free(void *address, page *p)
{
    (void)address, (void)p;
}

static slow_paths paths_of_mode(void)
{
    slow_paths paths;
    slow_paths_of_plain_malloc(&paths);
    if (rival_must_serve())
        slow_paths_for_rival(&paths);
    else if (active_mode.profiles)
        slow_paths_for_profile(&paths);
    else if (mode_keeps_notes())
        slow_paths_for_leaks(&paths);
    else if (active_mode.traces_malloc)
        slow_paths_for_collect(&paths);
    if (active_mode.ignores_free) {
        paths.free_traced = ignore_free;
        paths.resize_traced = NULL; /* which may give up addresses too */
    }
    if (active_mode.rehearses && !rival_must_serve())
        slow_paths_for_check(&paths);
    return paths;
}

#define ADOPT(name) __atomic_store_n(&paths_in_use.name, chosen.name, __ATOMIC_RELEASE)

/* Threads that race here store the same values. Release pairs with SLOW_PATH. */
static void choose_paths(void)
{
    heap_start();
    redirect_allocators();
    slow_paths chosen = paths_of_mode();
    ADOPT(before_resize);
    ADOPT(note_kept);
    ADOPT(note_moved);
    ADOPT(resize_traced);
    ADOPT(resize_large);
    ADOPT(measure_foreign);
    ADOPT(resize_foreign);
    ADOPT(free_foreign);
    ADOPT(free_untraced);
    ADOPT(free_traced);
    ADOPT(allocate);
}

static void *choose_and_allocate(size_t size, size_t alignment, block_contents contents)
{
    choose_paths();
    return SLOW_PATH(allocate)(size, alignment, contents);
}

/* A block from GC_malloc or roost_malloc_on_node may come before any call of malloc. */
static void choose_and_free(void *address, page *p)
{
    choose_paths();
    dispatch_free(address, p);
}

static void *choose_and_resize(page *p, size_t size)
{
    choose_paths();
    return SLOW_PATH(resize_large)(p, size);
}

/* Until malloc has been called, no block has a note. */
slow_paths paths_in_use = {
    .allocate = choose_and_allocate,
    .free_traced = choose_and_free,
    .free_untraced = choose_and_free,
    .free_foreign = foreign_free,
    .resize_foreign = foreign_realloc,
    .measure_foreign = foreign_usable_size,
    .resize_large = choose_and_resize,
};

ALWAYS_INLINE void free_in_page(void *address, page *p)
{
    (p->traced ? SLOW_PATH(free_traced) : SLOW_PATH(free_untraced))(address, p);
}

/* The thread is exiting, or has never allocated and so cannot tell. */
NOINLINE static void free_perhaps_at_exit(void *address, page *p)
{
    thread_keys_let_go_of(address, p->block_size);
    free_in_page(address, p);
}

void dispatch_free(void *address, page *p)
{
    if (likely(p) && unlikely(thread_freeing_heap == &no_heap))
        free_perhaps_at_exit(address, p);
    else if (likely(p))
        free_in_page(address, p);
    else if (address)
        SLOW_PATH(free_foreign)(address);
}
