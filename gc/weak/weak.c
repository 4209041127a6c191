/* The tables of weak links, keyed by the link's address. */
#include "gc/weak/weak.h"

#include "gc/heap/table.h"
#include "gc/mark/mark.h"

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

bool weak_is_link(const void *word)
{
    return table_find(&links[LINK_SHORT], word) || table_find(&links[LINK_LONG], word);
}

static bool is_in_target(uintptr_t address, const weak_entry *entry)
{
    traced_slot slot = traced_find((void *)address);
    traced_slot target = traced_find(entry->target);
    return slot.page == target.page && slot.index == target.index;
}

/* A link may be an address in its target, or that address hidden by inverting it. */
void weak_pin_disguised_targets(void)
{
    for (link_sort sort = 0; sort < LINK_SORTS; sort++) {
        TABLE_FOR_EACH(weak_entry, entry, &links[sort]) {
            const page *p = traced_find(entry->target).page;
            uintptr_t value = p && page_is_precise(p) ? *(uintptr_t *)entry->link.key : 0;
            if (value && !is_in_target(value, entry) && !is_in_target(~value, entry))
                precise_pin(entry->target);
        }
    }
}

static void follow_target(weak_entry *entry, const void *new_target)
{
    uintptr_t *link = entry->link.key;
    uintptr_t distance = (uintptr_t)new_target - (uintptr_t)entry->target;
    if (is_in_target(*link, entry))
        *link += distance;
    else if (is_in_target(~*link, entry))
        *link -= distance;
    entry->target = new_target;
}

void weak_follow(relocation *new_address)
{
    for (link_sort sort = 0; sort < LINK_SORTS; sort++) {
        TABLE_FOR_EACH(weak_entry, entry, &links[sort]) {
            const void *new_target = new_address(entry->target);
            entry->link.key = new_address(entry->link.key);
            if (new_target != entry->target)
                follow_target(entry, new_target);
        }
        table_rehash(&links[sort]);
    }
}
