/* Short and long disappearing links, and toggle references. */
#include "tests/gc/support/stage.h"

typedef struct link_calls {
    int (*add)(void **link, const void *object);
    int (*move)(void **from, void **to);
    int (*remove)(void **link);
} link_calls;

static const link_calls short_links = {GC_general_register_disappearing_link,
                                       GC_move_disappearing_link, GC_unregister_disappearing_link};
static const link_calls long_links = {GC_register_long_link, GC_move_long_link,
                                      GC_unregister_long_link};

static void *plain_object(void)
{
    return GC_malloc(SPECIMEN_BYTES);
}

/* Links to the objects in `roots`, in memory that is not scanned. */
static void **link_to_roots(const link_calls *calls)
{
    void **links = GC_malloc_atomic_uncollectable(sizeof roots);
    for (size_t i = 0; i < BATCH; i++) {
        links[i] = roots[i];
        assert_int_equal(calls->add(&links[i], roots[i]), GC_SUCCESS);
    }
    return links;
}

static size_t cleared(void **links)
{
    size_t count = 0;
    for (size_t i = 0; i < BATCH; i++)
        count += links[i] == NULL;
    return count;
}

/* Each behaviour is pinned for both lengths of link. */
#define LINK_TEST(title)                                                                           \
    static void title(const link_calls *calls);                                                    \
    FRESH_TEST(short_##title)                                                                      \
    {                                                                                              \
        title(&short_links);                                                                       \
    }                                                                                              \
    FRESH_TEST(long_##title)                                                                       \
    {                                                                                              \
        title(&long_links);                                                                        \
    }                                                                                              \
    static void title(const link_calls *calls)

LINK_TEST(links_are_cleared_and_forgotten_when_the_object_dies)
{
    fill(roots, plain_object);
    void **links = link_to_roots(calls);
    collect();
    assert_memory_equal(links, roots, sizeof roots);
    wipe(roots);
    collect();
    assert_nearly_all(cleared(links));
    for (size_t i = 0; i < BATCH; i++)
        assert_int_equal(calls->remove(&links[i]), links[i] != NULL);
}

LINK_TEST(links_are_left_alone_once_unregistered)
{
    fill(roots, victim);
    void **links = link_to_roots(calls);
    for (size_t i = 0; i < BATCH; i++) {
        assert_int_equal(calls->remove(&links[i]), 1);
        assert_int_equal(calls->remove(&links[i]), 0);
    }
    wipe(roots);
    check_fates();
    assert_int_equal(cleared(links), 0);
}

LINK_TEST(links_registered_twice_follow_the_second_object)
{
    fill(roots, plain_object);
    void **links = link_to_roots(calls);
    for (size_t i = 0; i < BATCH; i++)
        assert_int_equal(calls->add(&links[i], plain_object()), GC_DUPLICATE);
    collect();
    assert_nearly_all(cleared(links));
}

LINK_TEST(links_are_cleared_where_they_were_moved_to)
{
    static void *moved[BATCH];
    fill(roots, plain_object);
    void **links = link_to_roots(calls);
    assert_int_equal(calls->move(&links[0], &links[0]), GC_SUCCESS);
    assert_int_equal(calls->move(&links[0], &links[1]), GC_DUPLICATE);
    assert_int_equal(calls->move(&moved[0], &moved[1]), GC_NOT_FOUND);
    for (size_t i = 0; i < BATCH; i++) {
        moved[i] = moved;
        assert_int_equal(calls->move(&links[i], &moved[i]), GC_SUCCESS);
        assert_ptr_equal(moved[i], moved);
    }
    wipe(roots);
    collect();
    assert_nearly_all(cleared(moved));
    assert_int_equal(cleared(links), 0);
}

LINK_TEST(links_inside_a_dead_object_are_forgotten)
{
    static GC_hidden_pointer places[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        void **holder = GC_malloc_atomic(2 * sizeof *holder);
        holder[1] = roots[i] = plain_object();
        places[i] = GC_HIDE_POINTER(&holder[1]);
        assert_int_equal(calls->add(&holder[1], roots[i]), GC_SUCCESS);
    }
    collect();
    size_t forgotten = 0;
    for (size_t i = 0; i < BATCH; i++)
        forgotten += !calls->remove(GC_REVEAL_POINTER(places[i]));
    assert_nearly_all(forgotten);
}

/* ECL names a cons by its address plus one. */
FRESH_TEST(a_link_may_name_its_object_by_a_tagged_pointer)
{
    for (size_t i = 0; i < BATCH; i++)
        roots[i] = (char *)plain_object() + 1;
    void **links = link_to_roots(&short_links);
    collect();
    assert_int_equal(cleared(links), 0);
    wipe(roots);
    collect();
    assert_nearly_all(cleared(links));
}

static void resurrect(void *object, void *slot)
{
    *(void **)slot = object;
}

FRESH_TEST(a_short_link_breaks_before_finalization_and_a_long_one_outlasts_resurrection)
{
    fill(roots, plain_object);
    void **brief = link_to_roots(&short_links);
    void **lasting = link_to_roots(&long_links);
    for (size_t i = 0; i < BATCH; i++)
        GC_register_finalizer(roots[i], resurrect, &roots[i], NULL, NULL);
    wipe(roots);
    collect();
    assert_nearly_all(cleared(brief));
    assert_int_equal(cleared(lasting), 0);
    for (size_t i = 0; i < BATCH; i++)
        if (!roots[i]) /* a straggler */
            GC_register_finalizer(lasting[i], NULL, NULL, NULL, NULL);
    wipe(roots);
    collect();
    assert_nearly_all(cleared(lasting));
}

static void expect_cut(void *object, void *counter)
{
    assert_null(((node *)object)->next);
    count_call(object, counter);
}

FRESH_TEST(a_link_to_its_own_object_breaks_a_finalization_cycle)
{
    static size_t finalized;
    for (size_t i = 0; i < BATCH; i++) {
        node *object = new_list(2);
        object->next->next = object;
        GC_register_finalizer(object, expect_cut, &finalized, NULL, NULL);
        assert_int_equal(GC_register_disappearing_link((void **)&object->next), GC_SUCCESS);
    }
    collect();
    assert_nearly_all(finalized);
}

static struct {
    GC_ToggleRefStatus answer;
    size_t questions;
} peer;

static GC_ToggleRefStatus ask_peer(void *object)
{
    count_call(object, &peer.questions);
    return peer.answer;
}

static void add_toggle_references(void)
{
    GC_set_toggleref_func(ask_peer);
    assert_ptr_equal(GC_get_toggleref_func(), ask_peer);
    peer.answer = GC_TOGGLE_REF_STRONG;
    for (size_t i = 0; i < BATCH; i++)
        assert_int_equal(GC_toggleref_add(survivor(), (int)(i % 2)), GC_SUCCESS);
    check_fates();
}

static size_t questions_in_a_collection(void)
{
    peer.questions = 0;
    GC_gcollect();
    return peer.questions;
}

FRESH_TEST(a_toggle_reference_keeps_its_object_only_while_strong)
{
    add_toggle_references();
    assert_int_equal(questions_in_a_collection(), BATCH);
    peer.answer = GC_TOGGLE_REF_WEAK;
    check_all_die();
    assert_in_range(questions_in_a_collection(), 0, STRAGGLERS);
}

FRESH_TEST(a_dropped_toggle_reference_is_not_asked_about_again)
{
    add_toggle_references();
    peer.answer = GC_TOGGLE_REF_DROP;
    check_all_die();
    assert_int_equal(questions_in_a_collection(), 0);
}
