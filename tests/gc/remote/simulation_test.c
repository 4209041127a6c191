/* Seeded runs of many simulated ranks, each with roots and a collector of its own. Objects refer to
 * each other across ranks, and messages arrive in any order. */
#include <stdlib.h>

#include "gc/remote/ircm.h"
#include "tests/support/test.h"

enum { OBJECTS = 48, FIELDS = 2, NOTHING = -1, MOST_MESSAGES = 4096, STEPS = 60000 };

typedef struct {
    bool alive;
    int owner;
    int fields[FIELDS];
    int holders; /* proxies and references in flight, as the test knows them */
} object;

typedef struct {
    ircm_entry entries[OBJECTS];
    bool roots[OBJECTS];
} process;

typedef struct {
    int object, from;
    bool is_reference;
    ircm_decrement decrement; /* a reference uses `to` */
} message;

static struct {
    uint64_t seed;
    ircm_options options;
    int size;
    process *ranks;
    object objects[OBJECTS];
    message network[MOST_MESSAGES];
    size_t in_flight, reclaimed, arrivals[IRCM_ANSWERED + 1];
} world;

static int any_below(size_t bound)
{
    return (int)random_below(&world.seed, bound);
}

static ircm_site site_of(int rank, int o)
{
    return (ircm_site){rank, world.objects[o].owner, world.options};
}

static void transmit(message m)
{
    assert_true(world.in_flight < MOST_MESSAGES);
    world.network[world.in_flight++] = m;
}

static void delete_if_spent(int rank, int o)
{
    ircm_entry *entry = &world.ranks[rank].entries[o];
    ircm_decrement farewell;
    if (ircm_is_spent(entry, site_of(rank, o)) && ircm_delete(entry, site_of(rank, o), &farewell))
        transmit((message){o, rank, false, farewell});
}

static void send_reference(int from, int o, int to)
{
    ircm_send(&world.ranks[from].entries[o], site_of(from, o), to);
    world.objects[o].holders++;
    transmit((message){o, from, true, {.to = to}});
}

/* Gives the rank that it came to. */
static int deliver_any(void)
{
    message *place = &world.network[any_below(world.in_flight)], m = *place;
    *place = world.network[--world.in_flight];
    int rank = m.decrement.to;
    ircm_entry *entry = &world.ranks[rank].entries[m.object];
    assert_true(world.objects[m.object].alive);
    if (m.is_reference) {
        world.objects[m.object].holders -= rank == world.objects[m.object].owner || entry->presence;
        ircm_decrement answer;
        ircm_arrival arrival = ircm_receive(entry, site_of(rank, m.object), m.from, &answer);
        world.arrivals[arrival]++;
        if (arrival == IRCM_ANSWERED)
            transmit((message){m.object, rank, false, answer});
        world.ranks[rank].roots[m.object] = true;
    } else {
        assert_true(entry->valid && entry->rc >= m.decrement.weight);
        ircm_apply(entry, m.decrement);
    }
    delete_if_spent(rank, m.object);
    return rank;
}

static void mark(int rank, int o, bool *marks)
{
    if (o == NOTHING || marks[o])
        return;
    marks[o] = true;
    assert_true(world.objects[o].alive);
    for (int field = 0; field < FIELDS && world.objects[o].owner == rank; field++)
        mark(rank, world.objects[o].fields[field], marks);
}

/* The paper's local collection. Says whether it found any garbage. */
static bool collect(int rank)
{
    process *p = &world.ranks[rank];
    bool marks[OBJECTS] = {0}, found = false;
    for (int o = 0; o < OBJECTS; o++)
        if (p->roots[o] || (world.objects[o].owner == rank && p->entries[o].valid))
            mark(rank, o, marks);
    for (int o = 0; o < OBJECTS; o++) {
        object *dead = marks[o] ? NULL : &world.objects[o];
        if (dead && dead->alive && dead->owner == rank) {
            assert_int_equal(dead->holders, 0);
            dead->alive = false;
            world.reclaimed++;
            found = true;
        } else if (dead && p->entries[o].presence) {
            dead->holders--;
            ircm_drop(&p->entries[o]);
            delete_if_spent(rank, o);
            found = true;
        }
    }
    return found;
}

static int any_root(int rank)
{
    for (int i = 0, first = any_below(OBJECTS); i < OBJECTS; i++)
        if (world.ranks[rank].roots[(first + i) % OBJECTS])
            return (first + i) % OBJECTS;
    return NOTHING;
}

/* An object refers only to older ones, so there is no cycle. */
static void create(int rank, int o)
{
    world.objects[o] = (object){true, rank, {any_root(rank), any_root(rank)}, 0};
    world.ranks[rank].roots[o] = true;
}

/* Half of all references go near by or home, so that they meet again among many ranks. */
static int any_destination(int rank, int o)
{
    switch (any_below(4)) {
    case 0:
        return world.objects[o].owner;
    case 1:
        return (rank + world.size - 1 + any_below(3)) % world.size;
    default:
        return any_below(world.size);
    }
}

static void act(int rank)
{
    int o = any_below(OBJECTS);
    if (!world.objects[o].alive)
        create(rank, o);
    o = any_root(rank);
    for (int sends = any_below(3); o != NOTHING && sends > 0 && world.in_flight < 300; sends--)
        send_reference(rank, o, any_destination(rank, o));
    if (o != NOTHING && any_below(2))
        world.ranks[rank].roots[o] = false;
    if (any_below(4) == 0)
        collect(rank);
}

/* Drops all the roots of some objects, and what is on its way to becoming one. */
static void forget(int first, int count)
{
    for (bool busy = true; busy;) {
        while (world.in_flight > 0)
            deliver_any();
        busy = false;
        for (int rank = 0; rank < world.size; rank++) {
            for (int o = first; o < first + count; o++)
                world.ranks[rank].roots[o] = false;
            busy |= collect(rank);
        }
    }
}

static void start(int size, uint64_t seed)
{
    free(world.ranks);
    world = (typeof(world)){.seed = seed, .options = {seed & 1, seed & 2}, .size = size};
    world.ranks = calloc(size, sizeof *world.ranks);
    assert_non_null(world.ranks);
}

static void run(int size, uint64_t seed)
{
    start(size, seed);
    for (int step = 1; step <= STEPS; step++) {
        act(world.in_flight > 0 && any_below(4) ? deliver_any() : any_below(size));
        if (step % (STEPS / 8) == 0)
            forget(any_below(OBJECTS / 4), OBJECTS / 4 * 3);
    }
    forget(0, OBJECTS);
    for (int o = 0; o < OBJECTS; o++) {
        assert_false(world.objects[o].alive);
        for (int rank = 0; rank < size; rank++)
            assert_false(world.ranks[rank].entries[o].valid);
    }
    assert_true(world.reclaimed > OBJECTS);
    assert_int_equal(world.arrivals[IRCM_STALE], 0);
    assert_int_equal(world.arrivals[IRCM_MERGED] > 0, world.options.merges_by_weight);
    assert_int_equal(world.arrivals[IRCM_RETURNED] > 0, world.options.counts_returns);
}

TEST(on_32_ranks_nothing_goes_early_and_all_goes_in_the_end)
{
    for (uint64_t seed = 0; seed < 16; seed++)
        run(32, seed);
}

TEST(on_1000_ranks_nothing_goes_early_and_all_goes_in_the_end)
{
    for (uint64_t seed = 0; seed < 8; seed++)
        run(1000, seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_32_ranks_nothing_goes_early_and_all_goes_in_the_end),
        cmocka_unit_test(on_1000_ranks_nothing_goes_early_and_all_goes_in_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
