/* Compares the kernel's mappings with the page map. */
#include "gc/roots/protected_pages.h"

#include "gc/roots/mappings.h"

typedef struct {
    page *page;
    uintptr_t descriptor; /* taken from it, so that the marker does not scan it */
} protected_page;

static vector guarded;

static bool note_pages_in(span range)
{
    page *p;
    for (char *at = range.start; at < range.end && (p = traced_find(at).page);
         at = page_span(p).end) {
        protected_page *entry = vector_append(&guarded, sizeof *entry);
        if (!entry)
            return false;
        *entry = (protected_page){p, p->descriptor};
        p->descriptor = 0;
    }
    return true;
}

bool protected_pages_find(const vector *mappings)
{
    const mapping *all = mappings->items;
    for (size_t i = 0; i < mappings->count; i++) {
        /* MADV_DONTFORK leaves a hole in the child. */
        span hole = {i > 0 ? all[i - 1].range.end : all[i].range.start, all[i].range.start};
        if (!note_pages_in(hole) ||
            (!(all[i].readable && all[i].writable) && !note_pages_in(all[i].range)))
            return false;
    }
    return true;
}

void protected_pages_keep(marker *m, span_visitor *scan)
{
    const protected_page *entries = guarded.items;
    for (size_t i = 0; i < guarded.count; i++) {
        for (size_t index = 0; index < entries[i].page->capacity; index++)
            mark_word(m, page_block(entries[i].page, index), ALLOW_INTERIOR);
        if (entries[i].descriptor)
            scan(page_span(entries[i].page), m);
    }
}

/* Backwards, as only a page's first entry has its descriptor. */
void protected_pages_restore(void)
{
    const protected_page *entries = guarded.items;
    for (; guarded.count > 0; guarded.count--)
        entries[guarded.count - 1].page->descriptor = entries[guarded.count - 1].descriptor;
}
