/* A bad free ends the program at once, with one line that gives the cause. */
#include <stdlib.h>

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

#ifndef NDEBUG
FRESH_TEST(a_debug_build_catches_a_double_free_with_others_between, .each = "16 200 20K",
           .aborts_saying = FREED_TWICE)
{
    block *others = blocks_take(8 * variant_size(variant), variant_size(variant));
    char *victim = block_among_others(variant);
    release(victim);
    blocks_drop(others);
    release(victim);
}
#endif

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
