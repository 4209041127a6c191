/* The page map, against a search through a list of pages. It never touches the addresses. */
#include "alloc/pages/page_map.h"

#include "tests/support/fresh.h"

#define ADDRESS_END ((uintptr_t)1 << ADDRESS_BITS)

enum { PAGES = 64, STRIDE = ROOT_ENTRIES / PAGES };

static page pages[PAGES];

static void check_address(uintptr_t address)
{
    page *expected = NULL;
    for (page *p = pages; p < pages + PAGES; p++)
        if (span_holds(page_span(p), (void *)address))
            expected = p;
    assert_ptr_equal(page_map_find(address), expected);
}

/* Each address is also tried with every one of its bits flipped. */
static void check_around(const char *address)
{
    for (int bit = 0; bit < 64; bit++) {
        check_address((uintptr_t)address ^ (uintptr_t)1 << bit);
        check_address(((uintptr_t)address - 1) ^ (uintptr_t)1 << bit);
    }
}

/* The first and last pages are at the ends of the map; the others straddle two leaves. */
static void enter(size_t index, uint64_t *seed)
{
    size_t granules = 2 + random_below(seed, 100);
    size_t bytes = granules * GRANULE_SIZE;
    uintptr_t start = index == 0 ? GRANULE_SIZE : ADDRESS_END - bytes;
    if (index > 0 && index < PAGES - 1)
        start = (index * STRIDE << LEAF_SHIFT) - granules / 2 * GRANULE_SIZE;
    page *p = &pages[index];
    p->start = (char *)start;
    p->bytes = bytes;
    assert_true(page_map_cover(p->start, bytes));
    page_map_set(p->start, bytes, p);
}

FRESH_TEST(any_64_bit_value_finds_its_page_or_none)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < PAGES; i++)
        enter(i, &seed);
    for (page *p = pages + 1; p < pages + PAGES - 1; p += 3) {
        page_map_set(p->start, p->bytes, NULL);
        p->bytes = 0;
    }
    for (page *p = pages; p < pages + PAGES; p++) {
        check_around(p->start);
        check_around(page_span(p).end);
    }
    check_around(NULL);
    for (int i = 0; i < 100000; i++)
        check_address(random_next(&seed) >> i % 64);
}

FRESH_TEST(a_range_beyond_the_map_is_refused)
{
    assert_false(page_map_cover((char *)(ADDRESS_END - GRANULE_SIZE), 2 * GRANULE_SIZE));
    assert_false(page_map_cover((char *)ADDRESS_END, GRANULE_SIZE));
}
