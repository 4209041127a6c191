/* The parser and the cube of bench/numa give answers that are known from elsewhere. */
#include <string.h>

#include "bench/lps/team.h"
#include "bench/numa/beam.h"
#include "bench/numa/chart.h"
#include "tests/support/test.h"

enum { MOST_THREADS = 3 };

static struct {
    const grammar *language;
    const sentence *text;
    size_t threads;
    uint64_t parses[MOST_THREADS];
} job;

static void parse(size_t thread)
{
    job.parses[thread] = chart_count_parses(job.language, job.text, thread, job.threads);
}

static uint64_t parses_of(const grammar *language, sentence text, size_t threads)
{
    job.language = language;
    job.text = &text;
    job.threads = threads;
    team_run(threads, parse);
    job.text = NULL;
    assert_int_equal(job.parses[0], job.parses[threads - 1]);
    return job.parses[0];
}

/* S -> S S | word 0 */
static const grammar brackets = {.rule_count = 1, .readings = {1 << START_SYMBOL}};

TEST(the_ways_to_bracket_n_words_are_the_catalan_numbers)
{
    static const uint64_t catalan[] = {1, 1, 2, 5, 14, 42, 132, 429, 1430, 4862};
    for (size_t threads = 1; threads <= MOST_THREADS; threads++) {
        for (size_t n = 0; n < LENGTH(catalan); n++)
            assert_int_equal(parses_of(&brackets, (sentence){.length = n + 1}, threads),
                             catalan[n]);
        assert_int_equal(parses_of(&brackets, (sentence){.length = 31}, threads), 3814986502092304);
    }
}

TEST(a_sentence_outside_the_language_has_no_parse)
{
    assert_int_equal(parses_of(&brackets, (sentence){3, {0, 1, 0}}, 2), 0);
}

TEST(derived_sentences_parse)
{
    uint64_t seed = 1;
    grammar language = grammar_generate(&seed);
    for (size_t length = 1; length <= 20; length++)
        assert_true(parses_of(&language, grammar_derive(&language, length, &seed), 2) > 0);
}

/* Moves are written as in "R U2 F'". */
static cube after(cube position, const char *moves)
{
    static const char letters[] = "RLUDFB";
    for (const char *at = moves; *at; at++) {
        const char *letter = strchr(letters, *at);
        size_t quarters = 1 + (at[1] == '2') + 2 * (at[1] == '\'');
        if (letter)
            position = cube_moved(&position, move_of(letter - letters, quarters));
    }
    return position;
}

static size_t order_of(const char *moves)
{
    size_t order = 1;
    for (cube now = after(cube_solved(), moves); cube_misplaced_stickers(&now); order++)
        now = after(now, moves);
    return order;
}

TEST(sequences_of_moves_have_their_known_orders)
{
    assert_int_equal(order_of("F"), 4);
    assert_int_equal(order_of("R U"), 105);
    assert_int_equal(order_of("R U'"), 63);
    assert_int_equal(order_of("R U R' U'"), 6);
    assert_int_equal(order_of("R U2 D' B D'"), 1260);
}

TEST(the_superflip_flips_every_edge_and_nothing_else)
{
    cube flipped = after(cube_solved(), "U R2 F B R B2 R U2 L B2 R U' D' R2 F R' L B2 U2 F2");
    assert_int_equal(cube_misplaced_stickers(&flipped), 24);
}

TEST(the_search_solves_a_short_scramble)
{
    for (size_t threads = 1; threads <= MOST_THREADS; threads++) {
        uint64_t seed = threads;
        cube position = cube_scrambled(5, &seed);
        solution found = beam_search(&position, 4000, threads);
        assert_in_range(found.length, 1, 5);
        for (size_t i = 0; i < found.length; i++)
            position = cube_moved(&position, found.moves[i]);
        assert_int_equal(cube_misplaced_stickers(&position), 0);
    }
}

int main(void)
{
    rubik_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_ways_to_bracket_n_words_are_the_catalan_numbers),
        cmocka_unit_test(a_sentence_outside_the_language_has_no_parse),
        cmocka_unit_test(derived_sentences_parse),
        cmocka_unit_test(sequences_of_moves_have_their_known_orders),
        cmocka_unit_test(the_superflip_flips_every_edge_and_nothing_else),
        cmocka_unit_test(the_search_solves_a_short_scramble),
    };
    cmocka_set_message_output(CM_OUTPUT_TAP);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
