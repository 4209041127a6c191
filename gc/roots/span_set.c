/* A sorted array. */
#include "gc/roots/span_set.h"

#include <string.h>

static size_t first_starting_from(const span_set *set, const char *address)
{
    size_t low = 0;
    for (size_t high = set->spans.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (span_set_at(set, middle).start < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t first_ending_after(const span_set *set, const char *address)
{
    size_t index = first_starting_from(set, address);
    return index > 0 && span_set_at(set, index - 1).end > address ? index - 1 : index;
}

bool span_set_has(const span_set *set, const char *address)
{
    size_t index = first_ending_after(set, address);
    return index < set->spans.count && span_holds(span_set_at(set, index), address);
}

/* Moves the ranges from index `from` onwards to start at index `to`. */
static void shift_tail(span_set *set, size_t from, size_t to)
{
    span *spans = set->spans.items;
    if (from != to)
        memmove(spans + to, spans + from, (set->spans.count - from) * sizeof(span));
    set->spans.count += to - from;
}

/* Puts `range` in place of those in [from, end), which it must then cover too. */
static bool replace(span_set *set, size_t from, size_t end, span range)
{
    if (from == end && !vector_reserve(&set->spans, 1, sizeof(span)))
        return false;
    span *spans = set->spans.items;
    if (from < end && spans[from].start < range.start)
        range.start = spans[from].start;
    if (from < end && spans[end - 1].end > range.end)
        range.end = spans[end - 1].end;
    shift_tail(set, end, from + 1);
    spans[from] = range;
    return true;
}

bool span_set_add(span_set *set, span range)
{
    return replace(set, first_starting_from(set, range.start),
                   first_starting_from(set, range.start + 1), range);
}

bool span_set_join(span_set *set, span range)
{
    size_t from = first_ending_after(set, range.start);
    size_t end = first_starting_from(set, range.end);
    from -= from > 0 && span_set_at(set, from - 1).end == range.start;
    end += end < set->spans.count && span_set_at(set, end).start == range.end;
    return replace(set, from, end, range);
}

void span_set_remove_within(span_set *set, span range)
{
    span *spans = set->spans.items;
    size_t kept = first_starting_from(set, range.start);
    size_t at = kept;
    for (; at < set->spans.count && spans[at].start < range.end; at++)
        if (spans[at].end > range.end)
            spans[kept++] = spans[at];
    shift_tail(set, at, kept);
}

void span_set_visit_outside(const span_set *set, span range, span_visitor *visit, void *context)
{
    for (size_t i = first_ending_after(set, range.start); i < set->spans.count; i++) {
        span hole = span_set_at(set, i);
        if (hole.start >= range.end)
            break;
        if (hole.start > range.start)
            visit((span){range.start, hole.start}, context);
        range.start = hole.end;
    }
    if (range.start < range.end)
        visit(range, context);
}
