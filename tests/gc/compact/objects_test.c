/* Types, pins, the checking mode, and the rest of the API on precise and clustered objects. */
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/gc/compact/compacting.h"

#include "gc/libgc/abi.h"

enum { CELLS = 1000 };

static uintptr_t places[CELLS]; /* hidden */
static size_t moved;

static cell *cell_at(size_t index)
{
    cell *c = *movable_root();
    while (index-- > 0)
        c = c->next;
    return c;
}

static void count_moves(void)
{
    moved = 0;
    list_check(*movable_root(), CELLS);
    for (const cell *c = *movable_root(); c; c = c->next) {
        moved += places[c->number] != hide(c);
        places[c->number] = hide(c);
    }
}

static void build(void)
{
    *movable_root() = list_new(CELLS);
    count_moves();
}

static size_t compact_and_count_stays(void)
{
    compact(ROOST_ORDER_CCHC);
    apart(count_moves);
    return CELLS - moved;
}

/* ---- Types and allocation */

FRESH_TEST(a_bad_type_gives_einval)
{
    static const size_t bad[][2] = {{16, 4}, {16, 16}, {12, 8}, {4, 0}, {16, SIZE_MAX - 7}};
    for (size_t i = 0; i < LENGTH(bad); i++)
        assert_fails(roost_type_new(bad[i][0], (size_t[]){0, bad[i][1]}, 2), NULL, EINVAL);
    assert_fails(roost_type_new(0, NULL, 0), NULL, EINVAL);
    assert_fails(roost_type_new(SIZE_MAX, NULL, 0), NULL, EINVAL);
    assert_fails(roost_type_new(16, NULL, 1), NULL, EINVAL);
}

FRESH_TEST(bad_requests_fail_cleanly)
{
    const roost_type *packed = roost_type_new(12, &(size_t){0}, 1);
    assert_non_null(roost_new(packed));
    assert_fails(roost_new_array(packed, 2), NULL, EINVAL);
    assert_fails(roost_new(NULL), NULL, EINVAL);
    assert_fails(roost_new_array(NULL, 1), NULL, EINVAL);
    assert_fails(roost_new_array(ROOST_TYPE(cell), SIZE_MAX / 8), NULL, ENOMEM);
    assert_fails(roost_new_array(ROOST_TYPE(char), SIZE_MAX - 3), NULL, ENOMEM);
    assert_fails(roost_compact((roost_order)8), -1, EINVAL);
    assert_fails(roost_compact((roost_order)-1), -1, EINVAL);
    GC_disable();
    assert_fails(roost_compact(ROOST_ORDER_BFS), -1, EAGAIN);
}

FRESH_TEST(compacting_nothing_is_a_collection)
{
    compact(ROOST_ORDER_CCHC);
    assert_non_null(ROOST_TYPE(cell, next));
    compact(ROOST_ORDER_CCHC);
    assert_int_equal(stats().collections, 2);
    assert_int_equal(stats().compactions, 0);
}

static void build_with_repeated_offsets(void)
{
    const roost_type *type = roost_type_new(sizeof(cell), (size_t[]){0, 0, 0}, 3);
    for (size_t i = CELLS; i-- > 0;) {
        cell *c = roost_new(type);
        *c = (cell){*movable_root(), i, NULL};
        *movable_root() = c;
    }
}

FRESH_TEST(an_offset_may_be_repeated, .each = EVERY_ORDER)
{
    apart(build_with_repeated_offsets);
    compact(order_named(variant));
    list_check(*movable_root(), CELLS);
}

static void hold_a_cell_in_malloc(void)
{
    cell *c = *movable_root() = cell_new(0, NULL);
    c->next = malloc(sizeof *c);
    *c->next = (cell){NULL, 1, NULL};
}

FRESH_TEST(a_field_keeps_a_malloc_block_from_being_a_leak,
           .under = "ROOST_GC=leaks ROOST_LOG=/dev/null ROOST_LEAK_EXIT_STATUS=9")
{
    apart(hold_a_cell_in_malloc);
    assert_fails(roost_compact(ROOST_ORDER_CCHC), -1, ENOTSUP);
}

/* ---- What stays */

static void pin_twice(void)
{
    roost_pin(cell_at(5));
    roost_pin(&cell_at(5)->number);
}

static void unpin(void)
{
    roost_unpin(cell_at(5));
}

FRESH_TEST(pins_nest_and_hold_one_object)
{
    apart(build);
    apart(unpin); /* without a pin, so it does nothing */
    apart(pin_twice);
    roost_pin(NULL);
    roost_unpin(&moved);
    for (int depth = 2; depth >= 0; depth--) {
        uintptr_t before = places[5];
        assert_int_equal(compact_and_count_stays(), depth > 0);
        assert_int_equal(places[5] == before, depth > 0);
        apart(unpin);
    }
}

static void pin_all_and_drop_them(void)
{
    for (cell *c = *movable_root(); c; c = c->next)
        roost_pin(c);
    *movable_root() = NULL;
}

FRESH_TEST(a_pin_keeps_its_object_alive)
{
    apart(build);
    apart(pin_all_and_drop_them);
    GC_gcollect();
    compact(ROOST_ORDER_BFS);
    assert_at_most(stats().reclaimed_bytes, 0);
    list_check(reveal(places[0]), CELLS);
}

static void *ballast;

static void pin_with_a_full_heap(void)
{
    for (void **taken; (taken = malloc(4 * KIB)); ballast = taken)
        *taken = ballast;
    pin_all_and_drop_them();
    while (ballast) {
        void *next = *(void **)ballast;
        free(ballast);
        ballast = next;
    }
}

static void unpin_all(void)
{
    for (cell *c = *movable_root() = reveal(places[0]); c; c = c->next)
        roost_unpin(c);
}

FRESH_TEST(a_pin_holds_without_memory_to_record_it, .under = "ROOST_MAX_HEAP=8M")
{
    apart(build);
    apart(pin_with_a_full_heap);
    compact(ROOST_ORDER_BFS);
    assert_int_equal(stats().moved_bytes + stats().reclaimed_bytes, 0);
    apart(unpin_all);
    assert_int_equal(compact_and_count_stays(), 0);
}

FRESH_TEST(a_pointer_on_the_stack_holds_its_object_alone)
{
    apart(build);
    assert_int_equal(compact_and_count_stays(), 0);
    char *volatile past_the_end = (char *)reveal(places[7]) + sizeof(cell);
    assert_int_equal(compact_and_count_stays(), 1);
    assert_ptr_equal(cell_at(7) + 1, past_the_end);
}

static char *volatile inside;

static void point_inside(void)
{
    inside = (char *)cell_at(3) + 17;
}

FRESH_TEST(an_interior_pointer_holds_even_where_only_bases_count)
{
    GC_set_all_interior_pointers(0);
    apart(build);
    apart(point_inside);
    assert_int_equal(compact_and_count_stays(), 1);
}

enum { BUFFERS = 64, BUFFER_BYTES = 80 * KIB };

typedef struct {
    char *begin, *end;
    cell *neighbours;
} buffer;

/* Pages of both sorts come from one pool in turn, so some buffers end where a precise page starts.
 */
static void alternate_buffers_and_cells(void)
{
    buffer *all = *movable_root() =
        roost_new_array(ROOST_TYPE(buffer, begin, end, neighbours), BUFFERS);
    size_t touching = 0;
    for (buffer *b = all; b < all + BUFFERS; b++) {
        b->begin = malloc(BUFFER_BYTES);
        b->end = b->begin + BUFFER_BYTES;
        b->neighbours = list_new(64 * KIB / CELL_BYTES);
        touching += GC_is_heap_ptr(b->end);
    }
    assert_at_least(touching, 1);
}

static void check_buffers(void)
{
    const buffer *all = *movable_root();
    for (const buffer *b = all; b < all + BUFFERS; b++)
        assert_ptr_equal(b->end, b->begin + BUFFER_BYTES);
}

FRESH_TEST(the_end_of_a_buffer_is_not_taken_for_the_next_object)
{
    apart(alternate_buffers_and_cells);
    for (int round = 0; round < 4; round++) { /* cluster pages then take the same places */
        compact(ROOST_ORDER_CCHC);
        apart(check_buffers);
    }
}

static void protect_a_page(void)
{
    size_t size = (size_t)sysconf(_SC_PAGESIZE);
    inside = (char *)((uintptr_t)cell_at(0) / size * size);
    assert_return_code(mprotect(inside, size, PROT_NONE), errno);
}

FRESH_TEST(a_protected_cluster_page_is_left_alone, .under = "ROOST_GC=collect")
{
    if (sysconf(_SC_PAGESIZE) > 16 * (long)KIB)
        fresh_skip("so large an OS page would take in the cluster page's neighbours");
    apart(build);
    compact(ROOST_ORDER_CCHC);
    apart(protect_a_page);
    compact(ROOST_ORDER_CCHC);
    assert_return_code(mprotect(inside, 1, PROT_READ | PROT_WRITE), errno);
    list_check(*movable_root(), CELLS);
}

/* ---- The other calls */

static void build_maybe_clustered(const char *variant)
{
    apart(build);
    if (variant_is(variant, "clustered"))
        assert_int_equal(compact_and_count_stays(), 0);
}

FRESH_TEST(base_and_size_describe_the_object, .each = "scattered clustered")
{
    build_maybe_clustered(variant);
    for (cell *c = *movable_root(); c; c = c->next) {
        for (size_t offset = 0; offset <= sizeof *c; offset++)
            assert_ptr_equal(GC_base((char *)c + offset), c);
        assert_int_equal(GC_size(c), sizeof *c);
        assert_int_equal(malloc_usable_size(c), sizeof *c);
    }
}

static void free_every_other(void)
{
    for (cell *c = *movable_root(); c; c = c->next) {
        cell *unwanted = c->next;
        c->next = unwanted->next;
        c->number /= 2;
        (c->number % 2 ? free : GC_free)(unwanted);
    }
}

FRESH_TEST(an_object_may_be_freed_by_hand, .each = "scattered clustered")
{
    build_maybe_clustered(variant);
    uint64_t moved_before = stats().moved_bytes;
    apart(free_every_other);
    compact(ROOST_ORDER_CCHC);
    assert_int_equal(stats().moved_bytes - moved_before, CELLS / 2 * CELL_BYTES);
    assert_int_equal(stats().reclaimed_bytes, 0);
    list_check(*movable_root(), CELLS / 2);
}

FRESH_TEST(freeing_twice_aborts, .each = "scattered clustered", .aborts_saying = "double free")
{
    build_maybe_clustered(variant);
    cell *c = cell_at(1);
    GC_free(c);
    GC_free(c);
}

FRESH_TEST(freeing_the_middle_aborts, .each = "scattered clustered",
           .aborts_saying = "inside a block")
{
    build_maybe_clustered(variant);
    GC_free(&cell_at(1)->undeclared);
}

static void grow_a_cell(void)
{
    cell_at(8)->next = GC_realloc(cell_at(9), 25);
    cell *last = cell_at(CELLS - 1);
    cell_at(CELLS - 2)->next = memset(realloc(last, 31), 0, 31);
    cell_at(CELLS - 1)->number = CELLS - 1;
    count_moves();
    assert_int_equal(moved, 2);
}

/* The two copies stay, and so does the cell that the conservative one refers to. */
FRESH_TEST(resizing_makes_a_copy_without_a_type, .each = "scattered clustered")
{
    build_maybe_clustered(variant);
    apart(grow_a_cell);
    assert_int_equal(compact_and_count_stays(), 3);
}

static void clone_the_first_cell(void)
{
    size_t size;
    int its_kind = GC_get_kind_and_size(cell_at(0), &size);
    *movable_root() = memcpy(GC_generic_malloc(size, its_kind), cell_at(0), size);
    count_moves();
}

FRESH_TEST(a_clone_by_kind_and_size_keeps_its_children)
{
    apart(build);
    apart(clone_the_first_cell);
    assert_int_equal(compact_and_count_stays(), 2);
}

/* ---- ROOST_CHECK_TYPES */

static void link_by_undeclared_fields(void)
{
    cell *first = *movable_root() = list_new(CELLS);
    for (cell *c = first; c; c = c->next)
        c->undeclared = list_new(2);
}

static void link_in_an_array_of_no_name(void)
{
    void **words = *movable_root() = roost_new_array(roost_type_new(16, &(size_t){0}, 1), 5000);
    words[9001] = GC_malloc(1);
}

FRESH_TEST(a_field_left_out_is_named_once_and_honoured, .under = "ROOST_CHECK_TYPES=on",
           .aborts_saying = "^roost: cell \\(24 bytes\\) has an undeclared pointer at offset 16")
{
    apart(link_by_undeclared_fields);
    compact(ROOST_ORDER_CCHC);
    compact(ROOST_ORDER_BFS);
    assert_int_equal(stats().reclaimed_bytes, 0);
    for (const cell *c = *movable_root(); c; c = c->next)
        list_check(c->undeclared, 2);
    abort();
}

FRESH_TEST(
    a_type_without_a_name_has_a_number, .under = "ROOST_CHECK_TYPES=on",
    .aborts_saying = "^roost: type [12] \\(16 bytes\\) has an undeclared pointer at offset 8")
{
    apart(link_in_an_array_of_no_name);
    GC_gcollect();
    abort();
}
