/* A flag for each number. */
#include "preload/peers/handles.h"

#include "alloc/sys/lock.h"

BULKY static struct {
    atomic_bool is_open[HANDLE_SORTS][HANDLES_MAX];
    atomic_size_t highest_arena;
} handles;

THREAD_LOCAL unsigned arena_of_thread;

static bool is_the_heap(handle_sort sort, size_t number)
{
    return sort == ARENA_HANDLE && number == 0;
}

bool handle_open(handle_sort sort, unsigned *number)
{
    for (unsigned n = 0; n < HANDLES_MAX; n++) {
        if (handle_is_open(sort, n) || atomic_exchange(&handles.is_open[sort][n], true))
            continue;
        if (sort == ARENA_HANDLE)
            atomic_raise(&handles.highest_arena, n);
        *number = n;
        return true;
    }
    return false;
}

bool handle_close(handle_sort sort, size_t number)
{
    return number < HANDLES_MAX && atomic_exchange(&handles.is_open[sort][number], false);
}

bool handle_is_open(handle_sort sort, size_t number)
{
    return is_the_heap(sort, number) || (number < HANDLES_MAX && handles.is_open[sort][number]);
}

unsigned arena_count(void)
{
    return (unsigned)handles.highest_arena + 1;
}
