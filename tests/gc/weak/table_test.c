/* The hash table, against an array with a value for each key. */
#include "gc/heap/table.h"

#include "tests/support/variant.h"

enum { KEYS = 3000, PHASES = 30 };

typedef struct {
    table_entry header;
    uint64_t value;
} pair;

static table subject = {.entry_size = sizeof(pair)};
static uint64_t model[KEYS]; /* 0 while absent */
static size_t spacing;

static void *key_of(size_t index)
{
    return (void *)((index + 1) * spacing);
}

static size_t index_of(const pair *p)
{
    return (uintptr_t)p->header.key / spacing - 1;
}

static pair *find(size_t index)
{
    pair *p = table_find(&subject, key_of(index));
    assert_int_equal(p ? p->value : 0, model[index]);
    return p;
}

static void check_all(void)
{
    size_t unvisited = 0;
    for (size_t i = 0; i < KEYS; i++)
        unvisited += find(i) != NULL;
    TABLE_FOR_EACH(pair, p, &subject) {
        assert_ptr_equal(find(index_of(p)), p);
        unvisited--;
    }
    assert_int_equal(unvisited, 0);
}

static void set_presence(size_t index, bool present, uint64_t *seed)
{
    pair *p = find(index);
    if (p && !present) {
        table_remove(&subject, p);
        model[index] = 0;
    } else if (!p && present) {
        p = table_add(&subject, key_of(index));
        assert_non_null(p);
        p->value = model[index] = random_next(seed) | 1;
    }
}

static void drop_some(uint64_t *seed)
{
    size_t share = random_below(seed, 5);
    TABLE_FOR_EACH(pair, p, &subject) {
        if (random_below(seed, 4) < share) {
            model[index_of(p)] = 0;
            table_drop(&subject, p);
        }
    }
    table_compact(&subject);
}

FRESH_TEST(adding_removing_and_compacting_follow_the_model_for_keys_apart_by,
           .each = "1 16 4K 4096M")
{
    uint64_t seed = variant_seed(variant);
    spacing = variant_size(variant);
    for (int phase = 0; phase < PHASES; phase++) {
        check_all();
        size_t fullness = random_below(&seed, 11);
        for (int step = 0; step < KEYS; step++)
            set_presence(random_below(&seed, KEYS), random_below(&seed, 10) < fullness, &seed);
        check_all();
        if (phase % 3 == 0)
            drop_some(&seed);
    }
}

FRESH_TEST(endless_adding_and_removing_needs_little_room)
{
    uint64_t seed = 1;
    spacing = 16;
    for (size_t step = 0; step < 100000; step++) {
        set_presence((step + 100) % KEYS, true, &seed);
        set_presence(step % KEYS, false, &seed);
    }
    assert_at_most(subject.entries.capacity, 400);
}

FRESH_TEST(a_refused_entry_leaves_the_others_in_place, .under = "ROOST_MAX_HEAP=2M")
{
    size_t count = 0;
    spacing = 16;
    for (pair *p; count < MIB && (p = table_add(&subject, key_of(count))); count++)
        p->value = count;
    assert_in_range(count, 10000, MIB - 1);
    assert_null(table_find(&subject, key_of(count)));
    for (size_t i = 0; i < count; i++)
        assert_int_equal(((pair *)table_find(&subject, key_of(i)))->value, i);
}
