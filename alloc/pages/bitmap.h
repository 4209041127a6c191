/* Runs of bits in an array of words. Ranges are half-open. */
#pragma once

#include "alloc/sys/base.h"

#define BITMAP_WORDS(bits) (((bits) + 63) / 64)

typedef struct {
    size_t from, end;
} index_range;

/* The first index in the range whose bit is `value`, or `end`. */
static inline size_t bitmap_next(const uint64_t *words, size_t from, size_t end, bool value)
{
    for (size_t at = from; at < end; at = round_down(at, 64) + 64) {
        uint64_t matches = (value ? words[at / 64] : ~words[at / 64]) >> (at % 64);
        if (matches)
            return min_size(at + (size_t)__builtin_ctzll(matches), end);
    }
    return end;
}

/* The first set bit in the range whose index is a multiple of a power of two, or `end`. */
static inline size_t bitmap_next_aligned(const uint64_t *words, size_t from, size_t end,
                                         size_t alignment)
{
    uint64_t places = UINT64_MAX;
    if (alignment > 1)
        places = alignment < 64 ? UINT64_MAX / ((UINT64_C(1) << alignment) - 1) : 1;
    for (size_t at = round_up(from, alignment); at < end;
         at = round_up(at + 1, max_size(alignment, 64))) {
        uint64_t matches = (words[at / 64] & places) >> (at % 64);
        if (matches)
            return min_size(at + (size_t)__builtin_ctzll(matches), end);
    }
    return end;
}

/* Where the run of `value` bits that ends just before `end` starts. */
static inline size_t bitmap_run_start(const uint64_t *words, size_t end, bool value)
{
    for (size_t at = end; at > 0; at = round_down(at - 1, 64)) {
        size_t last = at - 1;
        uint64_t others = (value ? ~words[last / 64] : words[last / 64]) << (63 - last % 64);
        if (others)
            return at - (size_t)__builtin_clzll(others);
    }
    return 0;
}

static inline void bitmap_fill(uint64_t *words, size_t from, size_t end, bool value)
{
    for (size_t at = from; at < end; at = round_down(at, 64) + 64) {
        size_t length = min_size(end - at, 64 - at % 64);
        uint64_t mask = UINT64_MAX >> (64 - length) << (at % 64);
        words[at / 64] = value ? words[at / 64] | mask : words[at / 64] & ~mask;
    }
}

static inline size_t bitmap_count(const uint64_t *words, size_t from, size_t end)
{
    size_t count = 0;
    while ((from = bitmap_next(words, from, end, true)) < end) {
        size_t stop = bitmap_next(words, from, end, false);
        count += stop - from;
        from = stop;
    }
    return count;
}
