/* Stacks are kept in a trie on the bits of their hash, which grows by compare-and-swap alone. */
#include "gc/inspect/stack.h"

#include <errno.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/metadata.h"

#define ROOT_BITS   12
#define BRANCH_BITS 2
#define CHUNK_IDS   8192
#define MOST_CHUNKS 8192

typedef struct stored_stack {
    _Atomic(struct stored_stack *) branches[1 << BRANCH_BITS];
    uint64_t hash;
    stack_id id;
    uint16_t depth;
    stack_frame frames[];
} stored_stack;

typedef _Atomic(stored_stack *) stack_slot;

typedef struct {
    stack_slot roots[1 << ROOT_BITS];
    _Atomic(stack_slot *) chunks[MOST_CHUNKS]; /* from numbers to stacks */
} stack_index;

static struct {
    bool started;
    _Atomic(stack_index *) index; /* set once stacks can be taken */
    _Atomic stack_id last_id;
} store;

static THREAD_LOCAL bool capturing; /* a signal handler may allocate meanwhile */

typedef struct {
    stack_frame frames[STACK_MOST_DEPTH];
    size_t depth;
    uint64_t hash;
} raw_stack;

void stack_capture_start(void)
{
    if (!store.started && stack_walk_start())
        store.index = metadata_alloc_zeroed(sizeof(stack_index));
    store.started = true;
}

void stack_capture_forgo(void)
{
    capturing = true;
}

static uint64_t hash_of(const raw_stack *raw)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < raw->depth; i++)
        hash = (hash << 7 | hash >> 57) + raw->frames[i].address;
    hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 32;
}

/* Modules count too: after dlclose, another library may come to the same addresses. */
static bool matches(const stored_stack *s, const raw_stack *raw)
{
    return s->hash == raw->hash && s->depth == raw->depth &&
           memcmp(s->frames, raw->frames, raw->depth * sizeof(stack_frame)) == 0;
}

static bool give_number(stored_stack *s)
{
    if (store.last_id >= (MOST_CHUNKS - 1) * CHUNK_IDS)
        return false;
    s->id = ++store.last_id;
    _Atomic(stack_slot *) *chunk = &store.index->chunks[s->id / CHUNK_IDS];
    if (!*chunk) {
        stack_slot *none = NULL;
        stack_slot *fresh = metadata_alloc_zeroed(CHUNK_IDS * sizeof *fresh);
        if (!fresh)
            return false;
        if (!atomic_compare_exchange_strong(chunk, &none, fresh))
            metadata_free(fresh);
    }
    (*chunk)[s->id % CHUNK_IDS] = s;
    return true;
}

static stored_stack *create(const raw_stack *raw)
{
    stored_stack *s = metadata_alloc_zeroed(sizeof *s + raw->depth * sizeof(stack_frame));
    if (!s)
        return NULL;
    s->hash = raw->hash;
    s->depth = (uint16_t)raw->depth;
    memcpy(s->frames, raw->frames, raw->depth * sizeof(stack_frame));
    if (give_number(s))
        return s;
    metadata_free(s);
    return NULL;
}

/* The loser of a race to add the same stack leaves a number that nothing uses. */
static const stored_stack *intern(const raw_stack *raw)
{
    stored_stack *fresh = NULL;
    stack_slot *slot = &store.index->roots[raw->hash % (1 << ROOT_BITS)];
    for (uint64_t bits = raw->hash >> ROOT_BITS;; bits >>= BRANCH_BITS) {
        stored_stack *s = *slot;
        if (!s && !fresh && !(fresh = create(raw)))
            return NULL;
        if (!s && atomic_compare_exchange_strong(slot, &s, fresh))
            return fresh;
        if (matches(s, raw))
            return s;
        slot = &s->branches[bits % (1 << BRANCH_BITS)];
    }
}

stack_id stack_capture(void)
{
    /* The holder of the collector's lock may have stopped a thread inside the unwinder. */
    if (!store.index || capturing || collector_lock_is_mine())
        return NO_STACK;
    if (!KERNEL_ALLOWS(rt_sigprocmask)) /* libunwind makes that call, and so do we, to probe */
        return NO_STACK;
    int saved = errno;
    capturing = true;
    raw_stack raw;
    raw.depth = stack_walk(raw.frames, STACK_MOST_DEPTH);
    raw.hash = hash_of(&raw);
    const stored_stack *s = raw.depth > 0 ? intern(&raw) : NULL;
    capturing = false;
    errno = saved;
    return s ? s->id : NO_STACK;
}

stack_trace stack_trace_of(stack_id id)
{
    stack_slot *chunk = id != NO_STACK ? store.index->chunks[id / CHUNK_IDS] : NULL;
    const stored_stack *s = chunk ? chunk[id % CHUNK_IDS] : NULL;
    return s ? (stack_trace){s->frames, s->depth} : (stack_trace){0};
}
