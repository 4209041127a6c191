/* The passes that take eight states at a time do to each what the rule for one state says, and a
 * debug build refuses a transition that is not in the table. */
#include "gc/heap/block_state.h"

#include "tests/support/fresh.h"

enum { MOST_BLOCKS = 600, ROUNDS = 300 };

typedef struct {
    size_t count;
    block_state before[MOST_BLOCKS], states[MOST_BLOCKS + STATE_PADDING];
} state_table;

/* Of the states that a pause can find, or leave for the sweep. */
static state_table random_table(uint64_t *seed, bool with_risk)
{
    static const block_state possible[] = {BLOCK_FREE,    BLOCK_NEW,    BLOCK_OLD,    BLOCK_MARKED,
                                           BLOCK_CLAIMED, BLOCK_DOOMED, BLOCK_AT_RISK};
    state_table t = {.count = 1 + random_below(seed, MOST_BLOCKS)};
    size_t choices = LENGTH(possible) - !with_risk;
    size_t first = random_below(seed, 2); /* a full table tries the sums hardest */
    for (size_t i = 0; i < t.count; i++)
        t.before[i] = t.states[i] = possible[first + random_below(seed, choices - first)];
    return t;
}

static void assert_padding_is_free(const state_table *t)
{
    for (size_t i = t->count; i < t->count + STATE_PADDING; i++)
        assert_int_equal(t->states[i], BLOCK_FREE);
}

static block_state after_sweep(block_state state, state_mask condemned)
{
    if (state == BLOCK_FREE || state & condemned)
        return BLOCK_FREE;
    return state == BLOCK_AT_RISK ? BLOCK_AT_RISK : BLOCK_OLD;
}

FRESH_TEST(a_sweep_frees_just_the_condemned_and_counts_them, .each = "whole minor major")
{
    bool whole = variant_is(variant, "whole");
    state_mask partial = variant_is(variant, "minor") ? BLOCK_NEW : BLOCK_AT_RISK_BIT;
    state_mask condemned = whole ? STATES_UNMARKED : partial;
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        state_table t = random_table(&seed, !whole);
        occupancy counted = states_sweep(t.states, t.count, condemned);
        occupancy expected = {0};
        for (size_t i = 0; i < t.count; i++) {
            assert_int_equal(t.states[i], after_sweep(t.before[i], condemned));
            expected.before += t.before[i] != BLOCK_FREE;
            expected.after += t.states[i] != BLOCK_FREE;
        }
        assert_int_equal(counted.before, expected.before);
        assert_int_equal(counted.after, expected.after);
        assert_padding_is_free(&t);
    }
}

FRESH_TEST(putting_a_page_at_risk_spares_its_free_blocks)
{
    uint64_t seed = 2;
    for (int round = 0; round < ROUNDS; round++) {
        state_table t = random_table(&seed, true);
        states_put_at_risk(t.states, t.count);
        for (size_t i = 0; i < t.count; i++)
            assert_int_equal(t.states[i], t.before[i] == BLOCK_FREE ? BLOCK_FREE : BLOCK_AT_RISK);
        assert_padding_is_free(&t);
    }
}

FRESH_TEST(levelling_frees_blocks_at_risk_only_once_they_are_dead, .each = "marking sweeping")
{
    bool are_dead = variant_is(variant, "sweeping");
    uint64_t seed = 3;
    for (int round = 0; round < ROUNDS; round++) {
        state_table t = random_table(&seed, true);
        states_level(t.states, t.count, are_dead ? BLOCK_AT_RISK_BIT : 0);
        for (size_t i = 0; i < t.count; i++) {
            bool is_free = t.before[i] == BLOCK_FREE || (are_dead && t.before[i] == BLOCK_AT_RISK);
            assert_int_equal(t.states[i], is_free ? BLOCK_FREE : BLOCK_OLD);
        }
        assert_padding_is_free(&t);
    }
}

/* This file is compiled with the checks on, whatever the build. */
FRESH_TEST(marking_a_free_block_aborts,
           .aborts_saying = "block_mark of a block in state BLOCK_FREE")
{
    block_state state = BLOCK_FREE;
    block_allocate(&state);
    block_mark(&state);
    block_free(&state);
    block_mark(&state);
}
