/* Toggle references: the client says before each collection which of them are roots. */
#include "gc/libgc/compat.h"

typedef struct {
    void *object;
    GC_ToggleRefStatus status;
} toggle;

/* Under the collector's lock. */
static struct {
    GC_toggleref_func decide;
    vector all;
} toggles;

ACCESSORS(GC_toggleref_func, toggleref_func, toggles.decide)

static toggle *toggle_at(size_t index)
{
    return (toggle *)toggles.all.items + index;
}

int GC_toggleref_add(void *object, int is_strong)
{
    if (!toggles.decide)
        return GC_SUCCESS;
    compat_start();
    collector_lock();
    toggle *added = vector_append(&toggles.all, sizeof *added);
    if (added)
        *added = (toggle){object, is_strong ? GC_TOGGLE_REF_STRONG : GC_TOGGLE_REF_WEAK};
    collector_unlock();
    return added ? GC_SUCCESS : GC_NO_MEMORY;
}

void toggles_ask(void)
{
    for (size_t i = 0; toggles.decide && i < toggles.all.count; i++) {
        if (toggle_at(i)->status == GC_TOGGLE_REF_DROP)
            continue; /* before a collection that had to be skipped */
        GC_ToggleRefStatus status = toggles.decide(toggle_at(i)->object);
        toggle_at(i)->status = status;
    }
}

void toggles_mark(marker *m)
{
    for (size_t i = 0; i < toggles.all.count; i++)
        if (toggle_at(i)->status == GC_TOGGLE_REF_STRONG)
            mark_word(m, toggle_at(i)->object, ALLOW_INTERIOR);
}

void toggles_forget_dead(void)
{
    size_t kept = 0;
    for (size_t i = 0; i < toggles.all.count; i++)
        if (toggle_at(i)->status != GC_TOGGLE_REF_DROP && GC_is_marked(toggle_at(i)->object))
            *toggle_at(kept++) = *toggle_at(i);
    for (size_t i = 0; i < kept; i++)
        mark_pin(toggle_at(i)->object); /* the client knows it by its address */
    toggles.all.count = kept;
}
