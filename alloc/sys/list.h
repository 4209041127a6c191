/* Intrusive doubly linked lists. A zeroed list is empty, so fresh memory needs no setting up. */
#pragma once

#include "alloc/sys/base.h"

typedef struct list_link {
    struct list_link *next, *previous;
} list_link;

typedef struct {
    list_link *first, *last;
} list;

static inline void *list_entry_at(list_link *link, size_t offset)
{
    return link ? (char *)link - offset : NULL;
}

/* The struct around a link, or NULL for none. */
#define LIST_ENTRY_OF(link, type, field) ((type *)list_entry_at(link, offsetof(type, field)))

/* The body may remove the entry that it is given. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `type` and `entry` make a declaration */
#define LIST_FOR_EACH(type, entry, from, field)                                                    \
    for (type *entry = LIST_ENTRY_OF((from)->first, type, field), *entry##_next;                   \
         entry && (entry##_next = LIST_ENTRY_OF(entry->field.next, type, field), true);            \
         entry = entry##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline void list_append(list *to, list_link *link)
{
    *link = (list_link){.previous = to->last};
    *(to->last ? &to->last->next : &to->first) = link;
    to->last = link;
}

static inline void list_prepend(list *to, list_link *link)
{
    *link = (list_link){.next = to->first};
    *(to->first ? &to->first->previous : &to->last) = link;
    to->first = link;
}

static inline void list_remove(list *from, list_link *link)
{
    *(link->previous ? &link->previous->next : &from->first) = link->next;
    *(link->next ? &link->next->previous : &from->last) = link->previous;
}
