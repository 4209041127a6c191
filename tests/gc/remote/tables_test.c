/* The worked examples of the IRCM paper: Tables 1 to 3 under IRC, and 4 to 6 under IRCM. Rank 0
 * owns the object and has three children. One is rank 3, which has dropped it, and is rank 6's
 * parent. */
#include "gc/remote/ircm.h"
#include "tests/support/test.h"

/* Unlike each other, since the paper leaves them as variables. */
enum { M0 = -700, M3 = 30, M5 = 50, M6 = 600 };

static ircm_entry p0, p3, p5, p6;
static ircm_options options;
static ircm_decrement decrement;

static ircm_site at(int rank)
{
    return (ircm_site){rank, 0, options};
}

static void draw_tree(bool modified)
{
    options = (ircm_options){modified, modified};
    p0 = (ircm_entry){.rc = 3, .msg_ctr = modified * M0, .valid = true};
    p3 = (ircm_entry){.rc = 1, .msg_ctr = modified * M3, .ref_weight = 1, .valid = true};
    p5 = (ircm_entry){0, modified * M5, 1, .parent = 2, .presence = true, .valid = true};
    p6 = (ircm_entry){0, modified * M6, 1, .parent = 3, .presence = false, .valid = true};
}

static void assert_decrement(int to, int64_t msg_ctr, uint64_t weight)
{
    assert_int_equal(decrement.to, to);
    assert_int_equal(decrement.msg_ctr, msg_ctr);
    assert_int_equal(decrement.weight, weight);
}

TEST(table_1_irc_answers_a_second_reference_from_the_parent)
{
    draw_tree(false);
    assert_true(ircm_send(&p0, at(0), 3));
    assert_int_equal(p0.rc, 4);
    assert_int_equal(ircm_receive(&p3, at(3), 0, &decrement), IRCM_ANSWERED);
    assert_true(p3.presence);
    assert_decrement(0, 0, 1);
    ircm_apply(&p0, decrement);
    assert_int_equal(p0.rc, 3);
}

TEST(table_2_irc_answers_a_reference_sent_to_the_owner)
{
    draw_tree(false);
    assert_true(ircm_send(&p5, at(5), 0));
    assert_int_equal(p5.rc, 1);
    assert_int_equal(ircm_receive(&p0, at(0), 5, &decrement), IRCM_ANSWERED);
    assert_int_equal(p0.rc, 3);
    assert_decrement(5, 0, 1);
    ircm_apply(&p5, decrement);
    assert_int_equal(p5.rc, 0);
}

static void delete_p6(void)
{
    assert_false(ircm_is_spent(&p3, at(3)));
    assert_true(ircm_is_spent(&p6, at(6)));
    assert_true(ircm_delete(&p6, at(6), &decrement));
    assert_false(p6.valid);
    ircm_apply(&p3, decrement);
    assert_int_equal(p3.rc, 0);
    assert_true(ircm_is_spent(&p3, at(3)));
}

TEST(table_3_irc_tells_the_parent_of_a_deletion)
{
    draw_tree(false);
    delete_p6();
    assert_decrement(3, 0, 1);
}

TEST(table_4_ircm_adds_a_second_reference_from_the_parent_to_the_weight)
{
    draw_tree(true);
    assert_true(ircm_send(&p0, at(0), 3));
    assert_int_equal(p0.rc, 4);
    assert_int_equal(ircm_receive(&p3, at(3), 0, &decrement), IRCM_MERGED);
    assert_true(p3.presence);
    assert_int_equal(p3.ref_weight, 2);
}

TEST(table_5_ircm_only_counts_a_reference_sent_to_the_owner)
{
    draw_tree(true);
    assert_false(ircm_send(&p5, at(5), 0));
    assert_int_equal(p5.msg_ctr, M5 + 1);
    assert_int_equal(p5.rc, 0);
    assert_int_equal(ircm_receive(&p0, at(0), 5, &decrement), IRCM_RETURNED);
    assert_int_equal(p0.msg_ctr, M0 - 1);
    assert_int_equal(p0.rc, 3);
}

TEST(table_6_ircm_passes_a_deleted_entrys_count_to_its_parent)
{
    draw_tree(true);
    delete_p6();
    assert_decrement(3, M6, 1);
    assert_int_equal(p6.msg_ctr, 0);
    assert_int_equal(p6.ref_weight, 0);
    assert_int_equal(p3.msg_ctr, M3 + M6);
}

TEST(ircm_still_answers_a_rank_that_is_not_the_parent)
{
    draw_tree(true);
    assert_int_equal(ircm_receive(&p5, at(5), 0, &decrement), IRCM_ANSWERED);
    assert_decrement(0, 0, 1);
    assert_int_equal(p5.ref_weight, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(table_1_irc_answers_a_second_reference_from_the_parent),
        cmocka_unit_test(table_2_irc_answers_a_reference_sent_to_the_owner),
        cmocka_unit_test(table_3_irc_tells_the_parent_of_a_deletion),
        cmocka_unit_test(table_4_ircm_adds_a_second_reference_from_the_parent_to_the_weight),
        cmocka_unit_test(table_5_ircm_only_counts_a_reference_sent_to_the_owner),
        cmocka_unit_test(table_6_ircm_passes_a_deleted_entrys_count_to_its_parent),
        cmocka_unit_test(ircm_still_answers_a_rank_that_is_not_the_parent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
