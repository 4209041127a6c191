/* The size class tables, computed by the compiler. */
#include "alloc/pages/size_class.h"

#include <assert.h>

/* Blocks whose size is a round number all start in the same few sets of the processor's caches. A
 * walk down the columns of a matrix then takes three times as long as on glibc, whose headers
 * stagger the rows. So from 2 to 16 KiB the sizes are an odd number of cache lines, and the round
 * ones are kept for requests that need their alignment. */
/* clang-format off */
#define EVERY_CLASS(X, ALIGNED)                                                                    \
    X(16) X(32) X(48) X(64) X(80) X(96) X(112) X(128)                                              \
    X(144) X(160) X(176) X(192) X(208) X(224) X(240) X(256)                                        \
    X(288) X(320) X(352) X(384) X(416) X(448) X(480) X(512)                                        \
    X(576) X(640) X(704) X(768) X(832) X(896) X(960) X(1024)                                       \
    X(1152) X(1280) X(1408) X(1536) X(1664) X(1792) X(1984) ALIGNED(2048)                          \
    X(2112) X(2368) ALIGNED(2560) X(2624) X(2880) ALIGNED(3072)                                    \
    X(3136) X(3392) ALIGNED(3584) X(3648) X(4032) ALIGNED(4096)                                    \
    X(4160) X(4672) ALIGNED(5120) X(5184) X(5696) ALIGNED(6144)                                    \
    X(6208) X(6720) ALIGNED(7168) X(7232) X(8128) ALIGNED(8192)                                    \
    X(8256) X(9280) ALIGNED(10240) X(10304) X(11328) ALIGNED(12288)                                \
    X(12352) X(13376) ALIGNED(14336) X(14528) X(16320) X(16384)                                    \
    X(18432) X(20480) X(22528) X(24576) X(26624) X(28672) X(30720) X(32768)                        \
    X(36864) X(40960) X(45056) X(49152) X(53248) X(57344) X(61440) X(65536)
/* clang-format on */

#define INDEX(size) CLASS_##size,
#define STEPS(size) FIRST_STEP_##size, LAST_STEP_##size = (size) / BLOCK_ALIGNMENT,
#define RANGE(size) [FIRST_STEP_##size... LAST_STEP_##size] = CLASS_##size,
#define SIZE(size)  (size),
#define SKIP(size)

enum { BEFORE_CLASSES = CLASS_LARGE, EVERY_CLASS(INDEX, INDEX) AFTER_CLASSES };
enum { EVERY_CLASS(STEPS, SKIP) AFTER_STEPS };

static_assert(AFTER_CLASSES == CLASS_COUNT, "the header counts the classes");
static_assert((AFTER_STEPS - 1) * BLOCK_ALIGNMENT == SMALL_MAX, "the last ends the small sizes");

const uint32_t class_sizes[CLASS_COUNT] = {0, EVERY_CLASS(SIZE, SIZE)};
const uint8_t class_by_steps[] = {EVERY_CLASS(RANGE, SKIP)};

size_t class_of_aligned(size_t size, size_t alignment)
{
    if (size > SMALL_MAX || alignment > GRANULE_SIZE)
        return CLASS_LARGE;
    size = round_up(max_size(size, 1), alignment);
    size_t size_class = class_of(size);
    if (alignment > CACHE_LINE && class_sizes[size_class - 1] >= size)
        size_class--;
    while (class_sizes[size_class] & (alignment - 1))
        size_class++;
    return size_class;
}

/* A class has few short pages, so those may leave more. */
static size_t most_left_over(size_t bytes, size_t wanted)
{
    if (wanted <= GRANULE_SIZE)
        return bytes / 4;
    return bytes < LONG_PAGE ? bytes / 32 : bytes / 16;
}

size_t class_page_bytes(size_t size_class, size_t wanted)
{
    uint32_t size = class_sizes[size_class];
    uint32_t bytes = (uint32_t)round_up(max_size(wanted, size), GRANULE_SIZE);
    while (bytes % size > most_left_over(bytes, wanted))
        bytes += GRANULE_SIZE;
    return bytes;
}
