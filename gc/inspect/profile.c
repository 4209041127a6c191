/* The collector's lock guards all of this, so neither a collection nor a child of fork finds it
 * half changed. It is taken once for each sample. */
#include "gc/inspect/profile.h"

#include <limits.h>

#include "alloc/thread/placed.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/table.h"
#include "gc/heap/traced.h"
#include "gc/hooks.h"
#include "gc/inspect/busy.h"
#include "numa/topology.h"

typedef struct {
    table_entry entry; /* its tag is the stack */
    profile_amount stands_for;
} sample;

/* A new peak copies nothing. Each site saves its figures when it first changes after one. */
typedef struct {
    profile_amount live, ever;
} site_figures;

typedef struct {
    site_figures now, saved;
    uint64_t saved_for_peak;
} site;

_Atomic(atomic_uchar *) profile_filter;

static struct {
    atomic_bool sampling;
    table samples;
    vector sites; /* by stack_id */
    uint64_t live_bytes, peak_bytes;
    uint64_t peaks; /* how often that has risen */
} profile;

/* A signal handler that exits may come when the lock is taken but not yet known to be ours. */
static void lock_profile(void)
{
    inspection_busy++;
    collector_lock();
}

static void unlock_profile(void)
{
    collector_unlock();
    inspection_busy--;
}

bool profile_picks(size_t size)
{
    if (unlikely(!profile.sampling)) { /* long before the constructor, with no other thread */
        sampler_start(max_size(settings.profile_sample, 1));
        profile.sampling = true;
    }
    return size > 0 && sampler_picks(size);
}

void *profile_allocate_apart(heap *own, size_t size, size_t alignment, block_contents contents)
{
    if (class_of_aligned(size, max_size(alignment, BLOCK_ALIGNMENT)) == CLASS_LARGE)
        return alloc_block(own, size, alignment, contents);
    void *b = alloc_on_node(size, alignment, ANY_NODE);
    return b && contents == ZEROED ? memset(b, 0, size) : b;
}

static site_figures *figures_to_change(stack_id stack)
{
    site *s = (site *)profile.sites.items + stack;
    if (s->saved_for_peak != profile.peaks) {
        s->saved = s->now;
        s->saved_for_peak = profile.peaks;
    }
    return &s->now;
}

/* A counter that has reached its limit stays there. */
static void count_in_filter(const void *b, int change)
{
    atomic_uchar *counter = &profile_filter[profile_hash(b)];
    if (LOAD_RELAXED(*counter) < UCHAR_MAX)
        STORE_RELAXED(*counter, LOAD_RELAXED(*counter) + change);
}

static void subtract(const sample *s)
{
    profile_amount *live = &figures_to_change(s->entry.tag)->live;
    live->block_parts -= s->stands_for.block_parts;
    live->bytes -= s->stands_for.bytes;
    profile.live_bytes -= s->stands_for.bytes;
    count_in_filter(s->entry.key, -1);
}

void profile_forget(void *b)
{
    lock_profile();
    sample *s = table_find(&profile.samples, b);
    if (s) {
        subtract(s);
        table_remove(&profile.samples, s);
    }
    unlock_profile();
}

static void forget_collected(void)
{
    TABLE_FOR_EACH(sample, s, &profile.samples) {
        traced_slot slot = traced_find(s->entry.key);
        if (slot.page && *slot_state(slot) == BLOCK_FREE) {
            subtract(s);
            table_drop(&profile.samples, s);
        }
    }
    table_compact(&profile.samples);
}

static bool make_room(stack_id stack)
{
    if (!profile_filter) {
        profile.samples.entry_size = sizeof(sample);
        profile_filter = metadata_alloc_zeroed(PROFILE_FILTER_SIZE);
        gc_hooks.after_sweep = forget_collected;
    }
    for (site *s; profile.sites.count <= stack && (s = vector_append(&profile.sites, sizeof *s));)
        *s = (site){0};
    return profile_filter && stack < profile.sites.count;
}

static void add(const sample *s)
{
    site_figures *figures = figures_to_change(s->entry.tag);
    profile_amount_add(&figures->live, s->stands_for);
    profile_amount_add(&figures->ever, s->stands_for);
    count_in_filter(s->entry.key, 1);
    profile.live_bytes += s->stands_for.bytes;
    if (profile.live_bytes > profile.peak_bytes) {
        profile.peak_bytes = profile.live_bytes;
        profile.peaks++;
    }
}

void profile_record(void *b, size_t size, stack_id stack)
{
    double weight = sampler_weight(size);
    lock_profile();
    profile_forget(b); /* GC_free may have freed an earlier sample here */
    sample *s = make_room(stack) ? table_add(&profile.samples, b) : NULL;
    if (s) {
        s->entry.tag = stack;
        s->stands_for.block_parts = (uint64_t)(weight * PARTS_OF_BLOCK);
        s->stands_for.bytes = (uint64_t)(weight * (double)size);
        add(s);
    }
    unlock_profile();
}

/* The lock keeps another thread from recording a block at the address that this one has left. */
void *profile_resize_large(page *p, size_t size)
{
    void *old = p->start;
    size_t old_size = p->block_size;
    lock_profile();
    void *b = alloc_resize_large(p, size);
    bool changed = b && page_map_find((uintptr_t)b)->block_size != old_size;
    if (changed)
        profile_forget(old);
    unlock_profile();
    if (changed && profile_picks(size))
        profile_record(b, size, stack_capture());
    return b;
}

static void add_row(vector *rows, stack_id stack, const site_figures *figures)
{
    if (figures->ever.bytes > 0)
        ((profile_row *)rows->items)[rows->count++] =
            (profile_row){stack, figures->live, figures->ever};
}

bool profile_read(vector *now, vector *at_peak)
{
    lock_profile();
    bool has_room = vector_reserve(now, profile.sites.count, sizeof(profile_row)) &&
                    vector_reserve(at_peak, profile.sites.count, sizeof(profile_row));
    for (stack_id stack = 0; has_room && stack < profile.sites.count; stack++) {
        const site *s = (const site *)profile.sites.items + stack;
        add_row(now, stack, &s->now);
        add_row(at_peak, stack, s->saved_for_peak == profile.peaks ? &s->saved : &s->now);
    }
    unlock_profile();
    return has_room;
}

void profile_after_fork_in_child(void)
{
    profile.peak_bytes = profile.live_bytes;
    profile.peaks++;
}
