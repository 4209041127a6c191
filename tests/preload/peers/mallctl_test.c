/* mallctl as its users call it. These cases hold for jemalloc too. */
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

#include "tests/preload/peers/jemalloc.h"
#include "tests/support/child.h"
#include "tests/support/worker.h"

FRESH_TEST(an_unknown_name_is_refused)
{
    static const char *const names[] = {
        "",
        ".",
        "nonsense",
        "stats",
        "stats.",
        "stats.alloc",
        "stats.allocatedx",
        "stats.allocated.more",
        "stats..allocated",
        "opt.allocated",
        "arena.0",
        "arena.x.purge",
        "arena.@.purge",
        "arena.4000.purge",
        "arena.99999999999999999999999.purge",
        "arenas.bin.1000.size",
        "stats.arenas.0.bins.0.size",
        "stats.arenas.0.a_part_that_is_far_longer_than_any_name_that_there_is",
    };
    for (size_t i = 0; i < LENGTH(names); i++)
        if (CALL(names[i]) != ENOENT)
            fail_msg("%s", names[i]);
}

FRESH_TEST(a_wrong_call_gives_its_error)
{
    uint64_t wide = UINT64_MAX;
    size_t length = sizeof wide;
    assert_int_equal(PRELOADED(mallctl)("arenas.nbins", &wide, &length, NULL, 0), EINVAL);
    assert_int_equal(length, sizeof(unsigned));
    assert_int_equal(wide, 0xffffffff00000000 | READ(unsigned, "arenas.nbins"));
    length = 1;
    assert_int_equal(PRELOADED(mallctl)("arenas.page", &wide, &length, NULL, 0), EINVAL);
    assert_int_equal(PRELOADED(mallctl)("arenas.create", &wide, &length, NULL, 0), EINVAL);
    assert_int_equal(PRELOADED(mallctl)("thread.tcache.flush", &wide, &length, NULL, 0), EPERM);
    assert_int_equal(WRITE(uint32_t, "epoch", 1), EINVAL);
    assert_int_equal(WRITE(size_t, "stats.allocated", 1), EPERM);
    assert_int_equal(WRITE(bool, "opt.tcache", false), EPERM);
    assert_int_equal(WRITE(int, "arena.0.purge", 1), EPERM);
    assert_int_equal(WRITE(ssize_t, "arenas.dirty_decay_ms", -2), EFAULT);
    assert_int_equal(WRITE(unsigned, "thread.arena", 4000), EFAULT);
    assert_int_equal(CALL("tcache.destroy"), EINVAL);
    assert_int_equal(CALL("arena.0.destroy"), EFAULT);
    assert_int_equal(CALL("arena.0.reset"), EFAULT);
    assert_int_equal(CALL("prof.dump"), ENOENT);
}

FRESH_TEST(the_version_is_one_that_programs_know)
{
    assert_memory_equal(READ(const char *, "version"), "5.", 2);
    assert_true(READ(bool, "config.stats"));
}

FRESH_TEST(figures_stand_still_until_the_next_epoch)
{
    size_t before = fresh_figure("stats.allocated");
    uint64_t epoch = READ(uint64_t, "epoch");
    block *chain = blocks_take(20 * MIB, 256);
    assert_int_equal(READ(size_t, "stats.allocated"), before);

    uint64_t next = 1;
    size_t length = sizeof next;
    assert_int_equal(PRELOADED(mallctl)("epoch", &next, &length, &next, length), 0);
    assert_int_equal(next, epoch + 1);
    assert_in_range(READ(size_t, "stats.allocated") - before, 19 * MIB, 21 * MIB);
    blocks_drop(chain);
    assert_at_most(fresh_figure("stats.allocated"), before + MIB);
}

FRESH_TEST(the_figures_add_up)
{
    worker_take(worker_start(ANY_CPU), 8 * MIB, 1024);
    blocks_take(16 * MIB, 512 * KIB);
    size_t allocated = fresh_figure("stats.allocated");
    size_t active = READ(size_t, "stats.active");
    size_t large = READ(size_t, "stats.arenas.4096.large.allocated");
    assert_in_range(allocated, 24 * MIB, active);
    assert_in_range(READ(size_t, "stats.resident"), active, 32 * MIB);
    assert_at_least(READ(size_t, "stats.mapped"), active);
    assert_in_range(READ(size_t, "stats.metadata"), 1, 8 * MIB);
    assert_in_range(large, 16 * MIB, 17 * MIB);
    assert_int_equal(READ(size_t, "stats.arenas.4096.small.allocated") + large, allocated);
    assert_int_equal(READ(size_t, "stats.arenas.4096.pactive") * READ(size_t, "arenas.page"),
                     active);
    assert_int_equal(READ(unsigned, "stats.arenas.4096.nthreads"), 2);
}

static size_t figure_of_bin(const char *name, size_t place, unsigned bin)
{
    size_t mib[8];
    size_t depth = LENGTH(mib);
    assert_int_equal(PRELOADED(mallctlnametomib)(name, mib, &depth), 0);
    assert_int_equal(depth, place + 2);
    mib[place] = bin;
    if (place == 4)
        mib[2] = ARENAS_ALL;
    size_t value;
    size_t length = sizeof value;
    assert_int_equal(PRELOADED(mallctlbymib)(mib, depth, &value, &length, NULL, 0), 0);
    assert_int_equal(PRELOADED(mallctlbymib)(mib, depth - 1, NULL, NULL, NULL, 0), ENOENT);
    return value;
}

/* Redis works out its fragmentation in this way. */
FRESH_TEST(the_bins_show_the_free_blocks_in_pages)
{
    static void *blocks[100000];
    for (size_t i = 0; i < LENGTH(blocks); i++)
        blocks[i] = malloc(i % 8 < 4 ? 64 : 320);
    for (size_t i = 0; i < LENGTH(blocks); i += 2)
        free(blocks[i]);
    size_t small = fresh_figure("stats.arenas.4096.small.allocated");
    size_t in_use = 0;
    size_t unused = 0;
    for (unsigned bin = 0; bin < READ(unsigned, "arenas.nbins"); bin++) {
        size_t size = figure_of_bin("arenas.bin.0.size", 2, bin);
        size_t used = figure_of_bin("stats.arenas.0.bins.0.curregs", 4, bin);
        size_t room = figure_of_bin("stats.arenas.0.bins.0.curslabs", 4, bin) *
                      READ(uint32_t, NAME("arenas.bin.%u.nregs", bin));
        assert_at_most(used, room);
        in_use += used * size;
        unused += (room - used) * size;
    }
    assert_int_equal(in_use, small);
    assert_in_range(unused, 9500000, 10500000);
}

FRESH_TEST(purging_gives_free_memory_back, .each = "4096 count")
{
    assert_int_equal(WRITE(ssize_t, "arena.0.dirty_decay_ms", -1), 0);
    assert_int_equal(READ(ssize_t, "arena.0.dirty_decay_ms"), -1);
    size_t before = process_resident_bytes();
    blocks_drop(blocks_take(80 * MIB, 2000));
    assert_at_least(fresh_figure("stats.arenas.0.pdirty") * READ(size_t, "arenas.page"), 70 * MIB);
    size_t retained = READ(size_t, "stats.retained");

    unsigned all = variant_is(variant, "count") ? READ(unsigned, "arenas.narenas") : ARENAS_ALL;
    assert_int_equal(CALL(NAME("arena.%u.purge", all)), 0);
    assert_at_most(process_resident_bytes(), before + 8 * MIB);
    assert_at_most(fresh_figure("stats.resident"), 8 * MIB);
    assert_at_least(READ(size_t, "stats.retained"), retained + 70 * MIB);
}

FRESH_TEST(a_decay_time_of_zero_purges_at_once)
{
    size_t before = process_resident_bytes();
    block *chain = blocks_take(20 * MIB, 2000);
    blocks_drop(blocks_take(20 * MIB, 2000));
    assert_int_equal(WRITE(ssize_t, "arena.0.dirty_decay_ms", 0), 0);
    assert_at_most(process_resident_bytes(), before + 28 * MIB);
    blocks_drop(chain);
    assert_at_most(process_resident_bytes(), before + 8 * MIB);
}

FRESH_TEST(a_created_arena_has_its_own_number_and_decay_time)
{
    ssize_t usual = READ(ssize_t, "arena.0.dirty_decay_ms");
    unsigned arena = READ(unsigned, "arenas.create");
    assert_int_equal(READ(unsigned, "arenas.create"), arena + 1);
    assert_int_equal(READ(unsigned, "arenas.narenas"), arena + 2);
    assert_int_equal(READ(ssize_t, NAME("arena.%u.dirty_decay_ms", arena)), usual);
    assert_int_equal(WRITE(ssize_t, NAME("arena.%u.dirty_decay_ms", arena), 7), 0);
    assert_int_equal(READ(ssize_t, NAME("arena.%u.dirty_decay_ms", arena)), 7);
    assert_int_equal(READ(ssize_t, "arena.0.dirty_decay_ms"), usual);
    assert_int_equal(fresh_figure(NAME("stats.arenas.%u.small.allocated", arena)), 0);

    assert_int_equal(WRITE(unsigned, "thread.arena", arena), 0);
    assert_int_equal(READ(unsigned, "thread.arena"), arena);
    assert_int_equal(CALL(NAME("arena.%u.destroy", arena + 1)), 0);
    assert_int_equal(READ(unsigned, "arenas.create"), arena + 1);
}

FRESH_TEST(cache_numbers_are_used_again)
{
    unsigned kept = READ(unsigned, "tcache.create");
    for (int round = 0; round < 5000; round++) {
        unsigned cache = READ(unsigned, "tcache.create");
        assert_int_not_equal(cache, kept);
        assert_int_equal(WRITE(unsigned, "tcache.destroy", cache), 0);
    }
}

FRESH_TEST(flushing_empties_the_threads_cache)
{
    blocks_drop(blocks_take(4 * KIB, 200));
    assert_at_least(fresh_figure("stats.arenas.4096.tcache_bytes"), 200);
    assert_int_equal(CALL("thread.tcache.flush"), 0);
    assert_int_equal(fresh_figure("stats.arenas.4096.tcache_bytes"), 0);
}

static void start_and_stop_background_thread(void)
{
    assert_false(READ(bool, "background_thread"));
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    assert_true(READ(bool, "background_thread"));
    assert_int_equal(process_threads(), 2);
    assert_int_equal(WRITE(bool, "background_thread", false), 0);
    assert_false(READ(bool, "background_thread"));
}

FRESH_TEST(a_background_thread_purges_while_the_program_sleeps)
{
    size_t before = process_resident_bytes();
    start_and_stop_background_thread();
    assert_int_equal(WRITE(bool, "background_thread", true), 0);
    assert_int_equal(WRITE(ssize_t, "arena.0.dirty_decay_ms", 200), 0);
    blocks_drop(blocks_take(24 * MIB, 2000));
    assert_at_most(process_wait_to_shrink(before + 8 * MIB, 20000), before + 8 * MIB);
    assert_child_completes(start_and_stop_background_thread);
}

static void append(void *text, const char *piece)
{
    assert_true(fputs(piece, text) >= 0);
}

FRESH_TEST(the_report_has_fresh_totals)
{
    blocks_take(10 * MIB, 1024);
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    PRELOADED(malloc_stats_print)(append, stream, "g");
    assert_int_equal(fclose(stream), 0);
    const char *totals = strstr(text, "\nAllocated: ");
    assert_non_null(totals);
    assert_in_range(strtoull(totals + strlen("\nAllocated: "), NULL, 10), 10 * MIB, 11 * MIB);
    assert_null(strstr(text, "Version"));
}

FRESH_TEST(the_report_goes_to_standard_error, .prints = "--- End jemalloc statistics ---")
{
    PRELOADED(malloc_stats_print)(NULL, NULL, NULL);
}
