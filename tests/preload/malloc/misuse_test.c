/* A bad free, or a free list that is written over, ends the program with one line that says so. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/fresh.h"
#include "tests/support/worker.h"

#define SIZES       "16 200 20K 1M 40M"
#define FREED_TWICE "twice|double|already|not (in use|allocated)|invalid"
#define NOT_A_BLOCK "interior|inside|invalid|stack|not "

/* Compilers and analysers rightly refuse the calls that these tests make. */
static void (*volatile release)(void *) = free;
static void *(*volatile resize)(void *, size_t) = realloc;

/* Its neighbours stay live, so that its page does. */
static char *block_among_others(const char *size)
{
    return (char *)blocks_take(3 * variant_size(size), variant_size(size))->next;
}

static void *free_twice(void *victim)
{
    release(victim);
    release(victim);
    return NULL;
}

FRESH_TEST(freeing_twice_in_a_row_aborts, .each = SIZES, .aborts_saying = FREED_TWICE)
{
    free_twice(block_among_others(variant));
}

FRESH_TEST(freeing_a_lone_block_twice_aborts, .each = "3000 20K", .aborts_saying = FREED_TWICE)
{
    free_twice(malloc(variant_size(variant)));
}

FRESH_TEST(freeing_another_threads_block_twice_aborts, .each = SIZES, .aborts_saying = FREED_TWICE)
{
    thread_join(thread_start(free_twice, block_among_others(variant)));
}

static void *free_with_others_between(void *size)
{
    block *others = blocks_take(8 * variant_size(size), variant_size(size));
    char *victim = block_among_others(size);
    release(victim);
    blocks_drop(others);
    release(victim);
    return NULL;
}

FRESH_TEST(freeing_twice_with_others_between_aborts, .each = SIZES, .aborts_saying = FREED_TWICE)
{
    free_with_others_between((void *)variant);
}

FRESH_TEST(freeing_twice_under_the_collector_aborts, .each = SIZES, .under = "ROOST_GC=collect",
           .aborts_saying = FREED_TWICE)
{
    free_with_others_between((void *)variant);
}

FRESH_TEST(freeing_twice_under_a_leak_check_aborts, .each = SIZES, .under = "ROOST_GC=leaks",
           .aborts_saying = FREED_TWICE)
{
    free_with_others_between((void *)variant);
}

enum { ROW = 2000 };

static void **row_of_blocks(size_t size)
{
    static void *row[ROW];
    for (size_t i = 0; i < ROW; i++)
        row[i] = malloc(size);
    return row;
}

/* Every other one, so that no page empties. Most overflow the cache or the outbox. */
static void *free_alternate_blocks(void *row)
{
    for (size_t i = 0; i < ROW; i += 2)
        release(((void **)row)[i]);
    return NULL;
}

FRESH_TEST(freeing_twice_long_after_aborts, .each = "0 500 1000 1996", .aborts_saying = FREED_TWICE)
{
    void **row = row_of_blocks(48);
    free_alternate_blocks(row);
    release(row[variant_size(variant)]);
}

FRESH_TEST(freeing_what_another_thread_has_freed_aborts, .each = "0 1996",
           .aborts_saying = FREED_TWICE)
{
    void **row = row_of_blocks(48);
    thread_join(thread_start(free_alternate_blocks, row));
    release(row[variant_size(variant)]);
}

static void *free_first_second_and_first(void *row)
{
    for (size_t i = 0; i < 3; i++)
        release(((void **)row)[ROW - 1 - i % 2]);
    _Exit(0); /* the check must not wait for the thread to end */
}

FRESH_TEST(freeing_another_threads_block_twice_with_one_between_aborts,
           .aborts_saying = FREED_TWICE)
{
    thread_join(thread_start(free_first_second_and_first, row_of_blocks(48)));
}

static void *destroy_twice(void *victim)
{
    for (int i = 0; i < 2; i++) {
        ((void **)victim)[1] = NULL;
        release(victim);
    }
    return NULL;
}

FRESH_TEST(a_destructor_that_clears_a_field_and_runs_twice_aborts, .each = "16 200 2000 20K",
           .aborts_saying = FREED_TWICE)
{
    destroy_twice(block_among_others(variant));
}

FRESH_TEST(a_destructor_that_runs_twice_in_another_thread_aborts, .aborts_saying = FREED_TWICE)
{
    thread_join(thread_start(destroy_twice, block_among_others("200")));
}

FRESH_TEST(reallocating_a_freed_block_aborts, .each = "16 2000", .aborts_saying = FREED_TWICE)
{
    char *victim = block_among_others(variant);
    release(victim);
    resize(victim, variant_size(variant));
}

FRESH_TEST(a_double_free_of_a_block_whose_memory_went_back_aborts, .each = "abandoned owned",
           .aborts_saying = "double free")
{
    void **row = row_of_blocks(1000);
    for (size_t i = 0; i < ROW; i++)
        if (i % 16 != 0)
            release(row[i]);
    malloc_trim(0);
    char *victim = row[ROW / 32 * 16 + 8];
    while (variant_is(variant, "owned") && labs((char *)malloc(1000) - victim) > 8 * 1024)
        continue;
    release(victim);
    if (variant_is(variant, "abandoned"))
        malloc_trim(0);
}

/* As when a program copies a structure that it has only partly filled. */
FRESH_TEST(a_copy_of_what_was_once_a_free_block_is_no_double_free)
{
    static uintptr_t stale[ROW][2];
    static void *old[ROW];
    memcpy(old, row_of_blocks(32), sizeof old);
    for (size_t i = 0; i < ROW; i++) {
        release(old[i]);
        memcpy(stale[i], old[i], sizeof stale[i]);
    }
    malloc_trim(0);

    size_t restored = 0;
    for (size_t i = 0; i < 20 * (size_t)ROW; i++) {
        void *fresh = malloc(32); /* NOLINT: it is kept, so that the next is another */
        for (size_t j = 0; j < ROW; j++) {
            if (fresh == old[j]) {
                release(memcpy(fresh, stale[j], sizeof stale[j]));
                old[j] = NULL;
                restored++;
            }
        }
    }
    assert_at_least(restored, ROW / 2);
}

#define WRITTEN_OVER "written to after free"

static void *link_for(const char *variant, void **row)
{
    if (variant_is(variant, "letters"))
        return (void *)0x4141414141414141;
    if (variant_is(variant, "a_live_block"))
        return row[1];
    return variant_is(variant, "itself") ? row[1000] : NULL;
}

FRESH_TEST(a_link_that_is_written_over_aborts, .each = "letters a_live_block itself null",
           .aborts_saying = WRITTEN_OVER)
{
    void **row = row_of_blocks(48);
    free_alternate_blocks(row);
    *(void **)row[1000] = link_for(variant, row);
    row_of_blocks(48);
}

FRESH_TEST(a_count_that_is_changed_after_free_aborts, .each = "decrement clear",
           .aborts_saying = WRITTEN_OVER)
{
    void **row = row_of_blocks(48);
    free_alternate_blocks(row);
    unsigned *count = row[1000];
    *count = variant_is(variant, "clear") ? 0 : *count - 1;
    row_of_blocks(48);
}

FRESH_TEST(a_freed_block_that_is_filled_aborts, .each = "0 65 255", .aborts_saying = WRITTEN_OVER)
{
    void **row = row_of_blocks(48);
    release(row[ROW - 2]);
    release(row[ROW - 1]);
    memset(row[ROW - 1], (int)variant_size(variant), 48);
    if (variant_is(variant, "255"))
        malloc_trim(0);
    row_of_blocks(48);
}

/* glibc lets such a program run, so we must. */
FRESH_TEST(a_write_after_free_that_spares_the_link_is_borne, .each = "decrement store")
{
    void *kept[ROW];
    memcpy(kept, row_of_blocks(48), sizeof kept);
    for (size_t i = 0; i < ROW; i += 2) {
        release(kept[i]);
        size_t *words = kept[i];
        words[1] = variant_is(variant, "store") ? 0 : words[1] - 1;
    }
    void **fresh = row_of_blocks(48);
    for (size_t i = 0; i < ROW; i++)
        *(size_t *)fresh[i] = i;
    for (size_t i = 1; i < ROW; i += 2)
        *(size_t *)kept[i] = ROW;
    for (size_t i = 0; i < ROW; i++)
        assert_int_equal(*(size_t *)fresh[i], i);
}

FRESH_TEST(freeing_a_misaligned_address_aborts, .each = SIZES, .aborts_saying = NOT_A_BLOCK)
{
    release(block_among_others(variant) + 8);
}

FRESH_TEST(freeing_the_middle_of_a_block_aborts, .each = "64 192 20K 1M 40M",
           .aborts_saying = NOT_A_BLOCK)
{
    release(block_among_others(variant) + variant_size(variant) / 2);
}

FRESH_TEST(reallocating_the_middle_of_a_block_aborts, .each = "64 1M", .aborts_saying = NOT_A_BLOCK)
{
    resize(block_among_others(variant) + 16, 2 * variant_size(variant));
}

/* To glibc, a neighbour of 32 looks like the size in a block's header, and 2 like a mapped block.
 */
static void *free_own_stack(void *neighbours)
{
    _Alignas(16) size_t frame[16];
    for (size_t i = 0; i < LENGTH(frame); i++)
        frame[i] = variant_size(neighbours);
    release(&frame[8]);
    return NULL;
}

FRESH_TEST(freeing_a_stack_address_aborts_whatever_lies_beside_it, .each = "0 2 32 123456789012",
           .aborts_saying = NOT_A_BLOCK)
{
    free_own_stack((void *)variant);
}

FRESH_TEST(freeing_an_address_on_a_threads_stack_aborts, .each = "0 32",
           .aborts_saying = NOT_A_BLOCK)
{
    thread_join(thread_start(free_own_stack, (void *)variant));
}
