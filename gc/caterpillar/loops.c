/* Keeps the chunks and the queue. */
#include "gc/caterpillar/loops.h"

#include "alloc/sys/settings.h"
#include "gc/heap/kind.h"

#define USUAL_LOOPS 32
#define LEAST_LOOP  (1 * MIB)
#define MOST_CHUNKS INT32_MAX

BULKY old_generation old;

span chunk_take_run(const chunk *c, card_set *cards)
{
    unsigned first = (unsigned)__builtin_ctz(*cards);
    unsigned end = first + (unsigned)__builtin_ctz(~((unsigned)*cards >> first));
    *cards = (card_set)((unsigned)*cards >> end << end);
    span whole = chunk_span(c);
    return span_overlap((span){whole.start + first * CARD_SIZE, whole.start + end * CARD_SIZE},
                        whole);
}

/* The bound grows with the heap, since a summary has room for only so many loops. */
static uint8_t loop_with_room(void)
{
    unsigned most = (unsigned)min_size(settings.loops ?: USUAL_LOOPS, LOOPS_MAX);
    size_t bound = max_size(old.page_bytes / most * 5 / 4, LEAST_LOOP);
    if (old.loop_count > 0 && old.loops[old.filling].page_bytes < bound)
        return old.filling;
    if (old.loop_count < most) {
        old.queue[old.loop_count] = (uint8_t)old.loop_count;
        return (uint8_t)old.loop_count++;
    }
    uint8_t smallest = 0;
    for (unsigned i = 1; i < old.loop_count; i++)
        if (old.loops[i].page_bytes < old.loops[smallest].page_bytes)
            smallest = (uint8_t)i;
    return smallest;
}

bool loops_admit(page *p)
{
    size_t count = chunk_count(p);
    if (old.chunks.count + count > MOST_CHUNKS ||
        !vector_reserve(&old.chunks, count, sizeof(chunk)))
        return false;
    const kind *k = &kind_registry.kinds[p->kind];
    old.filling = loop_with_room();
    old.loops[old.filling].page_bytes += p->bytes;
    old.page_bytes += p->bytes;
    p->first_chunk = (old.chunks.count + 1) & MOST_CHUNKS;
    for (uint32_t place = 0; place < count; place++) {
        *chunk_at(old.chunks.count++) = (chunk){
            .page = p,
            .place = place,
            .granules =
                (uint8_t)(min_size(p->bytes - place * CHUNK_SIZE, CHUNK_SIZE) / GRANULE_SIZE),
            .loop = old.filling,
            .holds_pointers = k->descriptor || k->add_size,
        };
    }
    return true;
}

static void count_live(const chunk *c, size_t change)
{
    old.loops[c->loop].live += change;
    *(c->holds_pointers ? &old.live_scanned : &old.live_atomic) += change;
}

void loops_set_live(const page *p, size_t live)
{
    chunk *first = chunk_of(p);
    count_live(first, live - first->live);
    first->live = live;
}

static void close_gaps(void)
{
    size_t kept = 0;
    CHUNKS_FOR_EACH(c) {
        if (c->page && c->place == 0)
            c->page->first_chunk = (kept + 1) & MOST_CHUNKS;
        if (c->page)
            *chunk_at(kept++) = *c;
    }
    old.chunks.count = kept;
    vector_tighten(&old.chunks, sizeof(chunk));
}

void loops_tidy(void)
{
    size_t released = 0;
    memset(old.loops, 0, sizeof old.loops);
    old.page_bytes = old.live_scanned = old.live_atomic = 0;
    CHUNKS_FOR_EACH(c) {
        released += !c->page;
        if (!c->page)
            continue;
        old.loops[c->loop].page_bytes += c->granules * GRANULE_SIZE;
        old.page_bytes += c->granules * GRANULE_SIZE;
        count_live(c, c->live);
    }
    if (released > old.chunks.count / 2)
        close_gaps();
}

loop_set loops_rotate(unsigned count)
{
    loop_set oldest = 0;
    for (; count > 0; count--) {
        old.filling = old.queue[0];
        memmove(old.queue, old.queue + 1, old.loop_count - 1);
        old.queue[old.loop_count - 1] = old.filling;
        oldest |= (loop_set)1 << old.filling;
    }
    return oldest;
}
