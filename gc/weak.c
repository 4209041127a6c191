/* The tables of weak links, keyed by the link's address. */
#include "gc/weak.h"

#include "gc/mark.h"
#include "gc/table.h"

typedef struct {
    table_entry link;   /* its tag says whether the link lies in a traced block */
    const void *target; /* NULL for one outside the heap, which never dies */
} weak_entry;

static table links[LINK_SORTS] = {{.entry_size = sizeof(weak_entry)},
                                  {.entry_size = sizeof(weak_entry)}};

static link_outcome add_link(link_sort sort, void **link, const void *target)
{
    weak_entry *entry = table_add(&links[sort], link);
    if (!entry)
        return LINK_NO_MEMORY;
    entry->link.tag = traced_find(link).page != NULL;
    entry->target = target;
    return LINK_DONE;
}

link_outcome weak_register(link_sort sort, void **link, const void *target)
{
    if (unlikely(!traced_find(target).page))
        target = NULL;
    weak_entry *entry = table_find(&links[sort], link);
    if (!entry)
        return add_link(sort, link, target);
    entry->target = target;
    return LINK_DUPLICATE;
}

link_outcome weak_move(link_sort sort, void **link, void **new_link)
{
    const weak_entry *entry = table_find(&links[sort], link);
    if (!entry || link == new_link)
        return entry ? LINK_DONE : LINK_NOT_FOUND;
    if (table_find(&links[sort], new_link))
        return LINK_DUPLICATE;
    link_outcome outcome = add_link(sort, new_link, entry->target);
    if (outcome == LINK_DONE)
        weak_unregister(sort, link);
    return outcome;
}

bool weak_unregister(link_sort sort, void **link)
{
    weak_entry *entry = table_find(&links[sort], link);
    if (entry)
        table_remove(&links[sort], entry);
    return entry != NULL;
}

size_t weak_count(link_sort sort)
{
    return links[sort].entries.count - links[sort].removed;
}

void weak_clear_dead(link_sort sort)
{
    TABLE_FOR_EACH(weak_entry, entry, &links[sort]) {
        if (!entry->target || mark_spares(traced_state_of(entry->target)))
            continue;
        /* The block that held the link may have been freed by hand. */
        if (!entry->link.tag || traced_state_of(entry->link.key) != BLOCK_FREE)
            *(void **)entry->link.key = NULL;
        table_drop(&links[sort], entry);
    }
}

void weak_forget_orphans(void)
{
    for (link_sort sort = 0; sort < LINK_SORTS; sort++) {
        TABLE_FOR_EACH(weak_entry, entry, &links[sort])
            if (entry->link.tag && !mark_spares(traced_state_of(entry->link.key)))
                table_drop(&links[sort], entry);
        table_compact(&links[sort]);
    }
}
