/* The size class tables, computed by the compiler. */
#include "alloc/pages/size_class.h"

#include <assert.h>

#define SIZE_OF(c) ((c) <= 16 ? (c)*16 : (9 + ((c) + 7) % 8) * (4 << ((c) + 7) / 8))

#define EIGHT(X, c)                                                                                \
    X(c), X((c) + 1), X((c) + 2), X((c) + 3), X((c) + 4), X((c) + 5), X((c) + 6), X((c) + 7)
#define FORTY(X, c)                                                                                \
    EIGHT(X, c), EIGHT(X, (c) + 8), EIGHT(X, (c) + 16), EIGHT(X, (c) + 24), EIGHT(X, (c) + 32)
#define EVERY_CLASS(X) FORTY(X, 1), FORTY(X, 41)

#define STEPS_OF(c) [SIZE_OF((c)-1) / 16 + 1 ... SIZE_OF(c) / 16] = (c)

static_assert(SIZE_OF(CLASS_COUNT - 1) == SMALL_MAX, "the last class ends the small sizes");

const uint32_t class_sizes[CLASS_COUNT] = {0, EVERY_CLASS(SIZE_OF)};
const uint8_t class_by_steps[] = {[0] = 1, EVERY_CLASS(STEPS_OF)};

size_t class_of_aligned(size_t size, size_t alignment)
{
    if (size > SMALL_MAX || alignment > GRANULE_SIZE)
        return CLASS_LARGE;
    size_t size_class = class_of(round_up(size, alignment));
    while (class_sizes[size_class] & (alignment - 1))
        size_class++;
    return size_class;
}

size_t class_page_bytes(size_t size_class, size_t wanted)
{
    uint32_t size = class_sizes[size_class];
    uint32_t bytes = (uint32_t)round_up(max_size(wanted, size), GRANULE_SIZE);
    while (bytes % size > bytes / 16)
        bytes += GRANULE_SIZE;
    return bytes;
}
