/* Lost blocks pile up for as long as the program leaks, so no step of a rehearsal may take time in
 * proportion to them. Pages that hold nothing else are aged and passed by, and the watched blocks
 * are read again only when the program has done enough work to pay for it. */
#include "gc/inspect/rehearsal.h"

#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "gc/collect/pace.h"
#include "gc/collect/world.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/space.h"
#include "gc/inspect/digest.h"
#include "gc/inspect/leak_notes.h"
#include "gc/mark/workers.h"
#include "gc/roots/process_roots.h"

#define REST_PER_PAUSE     4
#define MOST_TURNS_SKIPPED 64

/* Under the collector's lock, but for the first two, which only rehearsal_start writes. */
static struct {
    proof_table *proofs;
    void (*on_proof)(block_use use);
    bool counted, unfinished; /* this process, in the table's figures of those names */

    size_t reading_cost; /* of all watched blocks, as bytes to scan */
    size_t credit;       /* towards that */

    size_t heap_bytes; /* about the most that there have lately been */
    uint64_t began_ns, ended_ns;
    unsigned turns_skipped;
} rehearsal;

typedef struct {
    digest_reader reader;
    leak_amount lost;
    sweep_figures *swept;
} sweep_pass;

/* ---- Proofs */

/* The block is never scanned again, as collect would have freed it, and counts only once. */
void rehearsal_prove(traced_slot slot, block_use use)
{
    block_lose(slot_state(slot));
    block_facts facts = notes_facts_of(slot);
    proofs_add(rehearsal.proofs, stack_trace_of(facts.origin.stack), facts.size, use);
    rehearsal.on_proof(use);
}

static void compare_digest(traced_slot slot, void *reader)
{
    block_digest *digest = notes_digest_of(slot);
    block_digest before = *digest;
    *digest = digest_take(reader, slot);
    if (digest_shows_write(before, *digest))
        rehearsal_prove(slot, USE_WRITE);
}

static void look_for_writes(void)
{
    digest_reader reader = {0};
    spaces_visit_blocks(1U << KIND_NORMAL, BLOCK_WATCHED_BIT, compare_digest, &reader);
    rehearsal.reading_cost = reader.cost;
    rehearsal.credit = 0;
}

/* ---- The steps of a rehearsal */

/* It falls due by allocation alone. But collect runs only as the heap grows, so while it does not,
 * a program that frees for itself is spared the rehearsals that would take most of its time. */
static bool is_wanted(void)
{
    uint64_t rest_ns = REST_PER_PAUSE * (rehearsal.ended_ns - rehearsal.began_ns);
    if (settings.gc_every || space_bytes() > rehearsal.heap_bytes ||
        clock_ns() - rehearsal.ended_ns >= rest_ns ||
        ++rehearsal.turns_skipped > MOST_TURNS_SKIPPED) {
        rehearsal.began_ns = clock_ns();
        return true;
    }
    pace_history.allocated_before += spaces_reset_allocated();
    return false;
}

/* Neither the proofs nor the page map refers to a block, and lost blocks make the map grow. */
static void begin(void)
{
    process_roots_leave_out((span){(char *)rehearsal.proofs, (char *)(rehearsal.proofs + 1)});
    span bounds = space_bounds();
    size_t last = min_size((uintptr_t)bounds.end >> LEAF_SHIFT, ROOT_ENTRIES - 1);
    for (size_t i = (uintptr_t)bounds.start >> LEAF_SHIFT; i <= last; i++) {
        page_map_leaf *leaf = page_map_root[i];
        if (leaf)
            process_roots_leave_out((span){(char *)leaf, (char *)(leaf + 1)});
    }
}

static void mark_permanent(page *p, void *m)
{
    mark_permanent_blocks_in(m, p);
}

static void finish_marking(marker *m)
{
    spaces_visit_young(mark_permanent, m);
    workers_finish_marking(m);
}

/* A block from GC_malloc is kept but not watched: its program has agreed to the rules. One that the
 * program has freed under ROOST_IGNORE_FREE is left for the sweep. */
static void lose(sweep_pass *pass, traced_slot slot)
{
    if (page_has_notes(slot.page) && *slot_note(slot) == NOTE_QUARANTINED) {
        *slot_note(slot) = NOTE_NONE;
        return;
    }
    block_digest *digest = notes_cover(slot) ? notes_digest_of(slot) : NULL;
    if (!digest) {
        block_lose(slot_state(slot));
        return;
    }
    *digest = digest_take(&pass->reader, slot);
    block_watch(slot_state(slot));
    pass->lost.blocks++;
    pass->lost.bytes += notes_facts_of(slot).size;
}

static void lose_unmarked_in(page *p, void *context)
{
    sweep_pass *pass = context;
    const block_state *states = p->states;
    for (size_t first = 0, capacity = p->capacity; first < capacity; first += 8) {
        if (likely(!(states_load(states + first) & STATES_UNMARKED * EACH_BYTE)))
            continue;
        for (size_t i = first; i < first + 8; i++)
            if (states[i] & STATES_UNMARKED)
                lose(pass, (traced_slot){p, i});
    }
    sweep_rehearsed_page(p, pass->swept);
}

static void count(leak_amount lost)
{
    proof_table *proofs = rehearsal.proofs;
    proofs->rehearsals++;
    proofs->lost_blocks += lost.blocks;
    proofs->lost_bytes += lost.bytes;
    proofs->processes += !rehearsal.counted;
    rehearsal.counted = true;
    if (rehearsal.reading_cost > 0 && !rehearsal.unfinished) {
        rehearsal.unfinished = true;
        proofs->unfinished++;
    }
}

/* Even a program that leaks all that it allocates earns a reading each time the pile doubles. */
static void sweep(collection_result *result)
{
    if (rehearsal.reading_cost > 0 && rehearsal.credit >= rehearsal.reading_cost)
        look_for_writes();
    sweep_pass pass = {.swept = &result->swept};
    spaces_visit_young(lose_unmarked_in, &pass);
    rehearsal.reading_cost += pass.reader.cost;
    rehearsal.credit += 2 * pass.reader.cost + result->root_bytes + result->marked_bytes;
    count(pass.lost);

    result->nursery =
        SIZE_MAX; /* the heap's size, which lost blocks swell, must not set the pace */
    rehearsal.heap_bytes = space_bytes() + excess(rehearsal.heap_bytes, space_bytes()) / 2;
    rehearsal.turns_skipped = 0;
    rehearsal.ended_ns = clock_ns();
}

/* ---- Starting and finishing */

void rehearsal_start(proof_table *proofs, void on_proof(block_use use))
{
    static const rehearsal_hooks steps = {is_wanted, begin, finish_marking, sweep};
    collector_lock();
    rehearsal.proofs = proofs;
    rehearsal.on_proof = on_proof;
    rehearsal.counted = rehearsal.unfinished = false;
    if (!gc_hooks.rehearsal)
        pace_start_nursery();
    gc_hooks.rehearsal = &steps;
    collector_unlock();
}

static bool stop_and_look_for_writes(void)
{
    collection_plan plan = plan_inspection();
    if (!world_stop(&plan))
        return false;
    world_restore_pages();
    look_for_writes();
    world_resume(&plan);
    world_release();
    return true;
}

void rehearsal_finish(void)
{
    collector_lock();
    if (rehearsal.reading_cost == 0 || stop_and_look_for_writes()) {
        rehearsal.proofs->unfinished -= rehearsal.unfinished;
        rehearsal.unfinished = false;
    }
    collector_unlock();
}
