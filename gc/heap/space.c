/* Taking, filing and releasing traced pages. */
#include "gc/heap/space.h"

#include "alloc/pages/page_alloc.h"
#include "alloc/pages/region.h"
#include "alloc/thread/alloc.h"
#include "alloc/thread/pulse.h"
#include "gc/heap/blacklist.h"
#include "gc/heap/notes.h"
#include "gc/heap/precise.h"
#include "gc/heap/reclaimed.h"
#include "gc/hooks.h"
#include "numa/placement.h"

#define PLACES_TRIED 32

/* ---- With the space's lock held */

/* Fewer free blocks are not worth a pass over the page's states. */
static size_t vacancies_worth_a_visit(const page *p)
{
    return p->capacity / 16 + 1;
}

static page_queues *queues_of(space *s, const page *p)
{
    return &s->queues[p->kind][p->size_class];
}

static void add_current(space *s, page *p)
{
    list_append(&s->current, &p->link);
    STORE_RELAXED(s->current_growth, LOAD_RELAXED(s->current_growth) + page_held_bytes(p));
}

static void remove_current(space *s, page *p)
{
    list_remove(&s->current, &p->link);
    STORE_RELAXED(s->current_growth, excess(LOAD_RELAXED(s->current_growth), page_held_bytes(p)));
}

void space_set_state(space *s, page *p, page_state state)
{
    if (page_is_queued(p))
        queues_remove(queues_of(s, p), &s->queued, p);
    else if (p->state == PAGE_CURRENT)
        remove_current(s, p);
    p->state = (uint8_t)state;
    if (page_is_queued(p)) {
        queues_add(queues_of(s, p), &s->queued, p);
        shard_set_add(&s->with_queued[p->kind][p->size_class], s->shard);
    } else if (p->state == PAGE_CURRENT) {
        add_current(s, p);
    }
}

void space_file(space *s, page *p, size_t vacancies)
{
    bool has_drained = vacancies != (size_t)LOAD_RELAXED(p->vacancies);
    STORE_RELAXED(p->vacancies, (int)vacancies);
    if (p->state == PAGE_CURRENT)
        return;
    if (has_drained && !LOAD_RELAXED(p->holes))
        page_note_activity(p);
    if (vacancies < vacancies_worth_a_visit(p))
        space_set_state(s, p, PAGE_FULL);
    else if (has_drained || p->state != PAGE_COLD)
        space_set_state(s, p, page_queue_for(p, p->capacity - vacancies));
}

void space_prefer(space *s, page *p)
{
    if (p->state == PAGE_COLD || page_is_borrowed(p))
        return;
    space_set_state(s, p, PAGE_PARTIAL);
    list *queue = &OF_STATE(*queues_of(s, p), PAGE_PARTIAL);
    list_remove(queue, &p->link);
    list_prepend(queue, &p->link);
}

void space_age(space *s, page *p)
{
    p->aged = true;
    list_remove(&s->pages, &p->traced_link);
    list_prepend(&s->pages, &p->traced_link);
}

static void rejuvenate(space *s, page *p)
{
    if (p->first_chunk)
        gc_hooks.old_pages->on_reuse(p);
    p->aged = false;
    list_remove(&s->pages, &p->traced_link);
    list_append(&s->pages, &p->traced_link);
}

void spaces_visit_young(void (*visit)(page *p, void *context), void *context)
{
    SPACES_FOR_EACH(s) {
        for (page *p = LIST_ENTRY_OF(s->pages.last, page, traced_link), *before; p && !p->aged;
             p = before) {
            before = LIST_ENTRY_OF(p->traced_link.previous, page, traced_link);
            visit(p, context);
        }
    }
}

/* Those that lie before its states. */
static size_t extra_table_bytes(const page *p)
{
    return page_is_precise(p) ? precise_table_bytes(p) : page_note_bytes(p);
}

void space_give_up_page(space *s, page *p)
{
    uint8_t *tables = (uint8_t *)p->states - extra_table_bytes(p);
    if (page_has_notes(p) && *page_details(p))
        alloc_free_to_service(s->state_tables, *page_details(p));
    page_release(p);
    alloc_free_to_service(s->state_tables, tables);
}

static void release(space *s, page *p, page_fate fate)
{
    blacklist_note_fate(p, fate);
    if (fate == FREED_BY_PROGRAM && active_mode.traces_malloc)
        reclaimed_rule_out_page(p);
    if (p->first_chunk)
        gc_hooks.old_pages->on_release(p);
    space_set_state(s, p, PAGE_FULL);
    list_remove(&s->pages, &p->traced_link);
    spaces_count_bytes(-page_held_bytes(p));
    pulse_quicken();
    space_give_up_page(s, p);
}

void space_release(space *s, page *p)
{
    release(s, p, FREED_BY_COLLECTOR);
}

static size_t slots_in_use(const page *p)
{
    if (page_is_cluster(p))
        return cluster_slots_in_use(p);
    size_t occupied = 0;
    for (size_t i = 0; i < p->capacity; i += 8)
        occupied += sum_of_bytes(states_occupied(states_load(p->states + i)));
    return occupied;
}

static void recount(space *s, page *p)
{
    size_t occupied = slots_in_use(p);
    if (occupied == 0 && p->state != PAGE_CURRENT)
        release(s, p, FREED_BY_PROGRAM);
    else
        space_file(s, p, p->capacity - occupied);
}

void spaces_visit_blocks(uint32_t kind_mask, state_mask states,
                         void (*visit)(traced_slot, void *context), void *context)
{
    SPACES_FOR_EACH(s)
        LIST_FOR_EACH(page, p, &s->pages, traced_link)
            for (size_t i = 0; (kind_mask >> p->kind & 1) && i < p->capacity; i++)
                if (p->states[i] & states)
                    visit((traced_slot){p, i}, context);
}

/* ---- For threads that allocate and free */

/* The places that are turned down are held meanwhile, lest they be offered again. */
static page *take_well_placed(const page_request *request)
{
    page *latest = NULL;
    for (size_t tries = 0; tries < PLACES_TRIED && (!latest || blacklist_warns_of(latest));
         tries++) {
        page *offer = page_alloc(request);
        if (!offer)
            break;
        offer->next_cached = latest;
        latest = offer;
    }
    for (page *refused = latest ? latest->next_cached : NULL, *next; refused; refused = next) {
        next = refused->next_cached;
        page_release(refused);
    }
    return latest;
}

/* Completes a formatted page. Without memory for that, it goes back and the result is NULL. */
static page *add_tables(space *s, page *p)
{
    size_t extra = extra_table_bytes(p);
    uint8_t *tables =
        alloc_from_service(s->state_tables, extra + p->capacity + STATE_PADDING, 0, ZEROED);
    if (!tables) {
        page_release(p);
        return NULL;
    }
    p->states = tables + extra;
    p->first_chunk = 0;
    p->aged = false;
    STORE_RELAXED(p->vacancies, 0);
    STORE_RELAXED(p->watched, false);
    return p;
}

/* A collection does not see the page until it is entered. */
static page *make_page(space *s, unsigned kind_index, size_t size_class,
                       const page_request *request)
{
    page *p = take_well_placed(request);
    if (!p)
        return NULL;
    page_format(p, size_class);
    p->kind = (uint8_t)kind_index;
    const kind *k = &kind_registry.kinds[kind_index];
    p->descriptor = k->descriptor + (k->add_size ? p->block_size : 0);
    p->traced = k->descriptor == DESCRIPTOR_PRECISE ? TRACED_PRECISE : TRACED_PLAIN;
    return add_tables(s, p);
}

void space_enter_page(space *s, page *p)
{
    spaces_widen_bounds(p);
    page_publish(p);
    list_append(&s->pages, &p->traced_link);
    spaces_count_bytes(p->bytes);
    page_note_activity(p);
    if (p->size_class != CLASS_LARGE)
        space_set_state(s, p, PAGE_CURRENT);
}

static void enter(space *s, page *p)
{
    size_t bytes = p->bytes;
    space_lock(s);
    space_enter_page(s, p);
    lock_release(&s->lock);
    spaces_count_allocation(bytes);
}

page *space_take_cluster_page(space *s, unsigned kind_index, bool one_of_many)
{
    page *p = page_alloc(&(page_request){s->shard, CLUSTER_PAGE_BYTES,
                                         .outlook = one_of_many ? FILL_CERTAIN : FILL_UNLIKELY});
    if (!p)
        return NULL;
    /* The collecting thread will fill it, and may be on any node. */
    placement_touch_for(p->start, p->bytes, p->region->shard->home->node);
    page_format(p, class_of(BLOCK_ALIGNMENT));
    p->size_class = CLASS_LARGE; /* which no cursor asks for */
    p->kind = (uint8_t)kind_index;
    p->descriptor = DESCRIPTOR_PRECISE;
    p->traced = TRACED_CLUSTER;
    return add_tables(s, p);
}

static page *take_queued(space *s, unsigned kind_index, size_t size_class, page_reach reach)
{
    size_t free_bytes = 0;
    space_lock(s);
    page *p = queues_fullest(&s->queues[kind_index][size_class]);
    if (!p)
        shard_set_remove(&s->with_queued[kind_index][size_class], s->shard);
    else if (reach == REACH_HOME && page_is_borrowed(p))
        p = NULL;
    if (p) {
        if (p->aged)
            rejuvenate(s, p);
        space_set_state(s, p, PAGE_CURRENT);
        page_note_activity(p);
        free_bytes = excess((size_t)LOAD_RELAXED(p->vacancies) * p->block_size,
                            p->bytes - page_held_bytes(p));
        STORE_RELAXED(p->vacancies, 0);
    }
    lock_release(&s->lock);
    if (p)
        spaces_count_allocation(free_bytes);
    return p;
}

page *space_take_partial(space *s, unsigned kind_index, size_t size_class, page_reach reach)
{
    SHARDS_FOR_EACH_IN(owner, &s->with_queued[kind_index][size_class], s->shard) {
        page *p = take_queued(owner->space, kind_index, size_class, reach);
        if (p)
            return p;
    }
    return NULL;
}

page *space_take_fresh(space *s, unsigned kind_index, size_t size_class, page_request request)
{
    request.user = s->shard;
    page *p = make_page(s, kind_index, size_class, &request);
    if (p)
        enter(s, p);
    return p;
}

void *space_allocate_large(space *s, unsigned kind_index, size_t size, size_t alignment)
{
    page_request request = {s->shard, size, alignment, FILL_UNKNOWN,
                            .zeroed = kind_registry.kinds[kind_index].cleared};
    page *p = make_page(s, kind_index, CLASS_LARGE, &request);
    if (!p)
        return NULL;
    block_allocate(p->states);
    void *address = make_visible(p->start);
    enter(s, p);
    return address;
}

/* No collection can start while we hold the lock, and it ends with the address in a register. */
void *space_resize_large(page *p, size_t size)
{
    space *s = p->user->space;
    size_t before = p->bytes;
    space_lock(s);
    /* The old generation knows its pages by their lengths. */
    void *address = make_visible(p->first_chunk ? NULL : alloc_resize_large(p, size));
    if (p->bytes != before) {
        p->descriptor = p->block_size;
        spaces_widen_bounds(p);
        spaces_count_bytes(p->bytes - before);
        spaces_count_allocation(excess(p->bytes, before));
    }
    lock_release(&s->lock);
    return address;
}

void space_put_back(page *p)
{
    space *s = p->user->space;
    space_lock(s);
    space_set_state(s, p, PAGE_FULL);
    page_note_activity(p);
    if ((size_t)LOAD_RELAXED(p->vacancies) >= vacancies_worth_a_visit(p))
        recount(s, p);
    lock_release(&s->lock);
}

/* The state is read without the lock, so a free may miss that the page has just gone cold. */
ALWAYS_INLINE bool may_need_filing(page *p, size_t vacancies)
{
    size_t in_use = p->capacity - vacancies;
    return vacancies == vacancies_worth_a_visit(p) || in_use == 0 ||
           in_use == page_most_in_use(p, PAGE_NEARLY_EMPTY) ||
           __atomic_load_n(&p->state, __ATOMIC_RELAXED) == PAGE_COLD;
}

void space_free(page *p, void *address)
{
    if (unlikely(!page_is_block_start(p, address)))
        misuse_interior_pointer(address);
    const block_state *state = &p->states[page_index_of(p, (uintptr_t)address)];
    if (unlikely(*state == BLOCK_FREE))
        (traced_state_of(address) ? misuse_interior_pointer : reclaimed_refuse_free_block)(address);
    if (active_mode.traces_malloc && p->size_class != CLASS_LARGE)
        reclaimed_rule_out_block(address);
    /* Racing threads may lose a count, which only puts reuse off until the next collection. */
    size_t vacancies = (size_t)LOAD_RELAXED(p->vacancies) + 1;
    if (likely(!may_need_filing(p, vacancies))) {
        STORE_RELAXED(p->vacancies, (int)vacancies);
        block_free(state);
        keep_visible(address);
        return;
    }
    space *s = p->user->space;
    space_lock(s);
    block_free(state);
    keep_visible(address);
    if (p->state == PAGE_CURRENT)
        STORE_RELAXED(p->vacancies, (int)vacancies);
    else
        recount(s, p);
    lock_release(&s->lock);
}
