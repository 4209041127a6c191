/* Orders by name, threads that end, and lists. */
#include "tests/gc/compact/compacting.h"

roost_order order_named(const char *name)
{
    roost_order order = 0;
    for (const char *at = EVERY_ORDER; at != strstr(at, name); at = strchr(at, ' ') + 1)
        order++;
    return order;
}

void compact(roost_order order)
{
    assert_return_code(roost_compact(order), errno);
}

roost_stats stats(void)
{
    roost_stats now;
    roost_get_stats(&now);
    return now;
}

static void *call(void *function)
{
    ((void (*)(void))function)();
    return NULL;
}

void apart(void (*function)(void))
{
    thread_join(thread_start(call, (void *)function));
}

void **movable_root(void)
{
    static void **volatile box;
    if (!box)
        box = roost_new(roost_type_new(sizeof *box, &(size_t){0}, 1));
    assert_non_null(box);
    return box;
}

cell *cell_new(size_t number, cell *next)
{
    static const roost_type *_Atomic type;
    if (!type)
        type = ROOST_TYPE(cell, next);
    cell *made = roost_new(type);
    assert_non_null(made);
    *made = (cell){next, number, NULL};
    return made;
}

cell *list_new(size_t length)
{
    cell *first = NULL;
    while (length-- > 0)
        first = cell_new(length, first);
    return first;
}

void list_check(const cell *first, size_t length)
{
    size_t count = 0;
    for (; first && first->number == count; first = first->next)
        count++;
    assert_null(first);
    assert_int_equal(count, length);
}
