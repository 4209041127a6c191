/* What jemalloc's functions do that is particular to Roost's heap. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "preload/peers/name_list.h"
#include "tests/preload/peers/jemalloc.h"
#include "tests/preload/support/churn.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/child.h"
#include "tests/support/worker.h"

#define AS_NAME(identifier, name, ...) name,

FRESH_TEST(every_name_has_a_mib_of_its_own)
{
    static char names[][40] = {CONTROL_NAMES(AS_NAME)};
    for (size_t i = 0; i < LENGTH(names); i++) {
        for (char *placeholder; (placeholder = strpbrk(names[i], "@#"));)
            *placeholder = '0';
        size_t mib[8];
        size_t depth = LENGTH(mib);
        assert_int_equal(PRELOADED(mallctlnametomib)(names[i], mib, &depth), 0);
        assert_int_equal(mib[depth - 1], i);
    }
}

static void ask_first(const char *name)
{
    assert_int_equal(CALL(name), 0);
}

FRESH_TEST(mallctl_may_come_before_constructors, .before_constructors = ask_first,
           .each = "stats.allocated arena.0.purge arena.0.decay thread.tcache.flush")
{
    churn_here_and_in_a_new_thread();
}

FRESH_TEST(options_show_the_settings, .under = "ROOST_PURGE_MS=1234 ROOST_HUGE_PAGES=off")
{
    assert_int_equal(READ(ssize_t, "opt.dirty_decay_ms"), 1234);
    assert_string_equal(READ(const char *, "opt.thp"), "never");
    assert_false(READ(bool, "opt.prof"));
}

FRESH_TEST(what_would_not_happen_is_refused)
{
    unsigned arena = READ(unsigned, "arenas.create");
    assert_int_equal(WRITE(void *, NAME("arena.%u.extent_hooks", arena), &arena), ENOENT);
    assert_int_equal(CALL(NAME("arena.%u.reset", arena)), EFAULT);
    assert_int_equal(WRITE(bool, "thread.tcache.enabled", false), EFAULT);
    assert_int_equal(WRITE(bool, "prof.active", true), ENOENT);
    void *hooks = &arena;
    size_t length = sizeof arena;
    assert_int_equal(PRELOADED(mallctl)("arenas.create", &arena, &length, &hooks, sizeof hooks),
                     EFAULT);
}

FRESH_TEST(a_counter_that_is_not_kept_may_still_be_followed)
{
    uint64_t *counter = NULL;
    size_t length = sizeof counter;
    assert_int_equal(PRELOADED(mallctl)("thread.allocatedp", &counter, &length, NULL, 0), ENOENT);
    assert_int_equal(*counter, 0);
}

FRESH_TEST(xallocx_resizes_a_large_block_where_it_is)
{
    char *b = memset(PRELOADED(mallocx)(2 * MIB, 0), 'x', 2 * MIB);
    assert_int_equal(PRELOADED(xallocx)(b, 2 * MIB - 64 * KIB, 0, 0), 2 * MIB - 64 * KIB);
    assert_int_equal(PRELOADED(xallocx)(b, MIB, 0, 0), MIB);
    assert_int_equal(PRELOADED(xallocx)(b, MIB + 1, MIB / 2 - 1, FLAGS_ZERO), MIB + MIB / 2);
    assert_int_equal(PRELOADED(xallocx)(b, 2 * MIB, GIB, FLAGS_ZERO), 2 * MIB);
    assert_filled(b, 'x', MIB);
    assert_filled(b + MIB, 0, MIB);
}

FRESH_TEST(an_epoch_leaves_the_page_caches_alone, .under = "ROOST_PURGE_MS=never")
{
    for (int round = 0; round < 200; round++)
        free(malloc(512 * KIB));
    size_t before = fresh_figure("stats.allocated");
    assert_at_most(before, 256 * KIB);
    char *cached = malloc(512 * KIB);
    free(cached);
    assert_int_equal(fresh_figure("stats.allocated"), before);
    /* Only a page that has left the cache has left the page map. */
    unsigned arena;
    size_t length = sizeof arena;
    assert_int_equal(PRELOADED(mallctl)("arenas.lookup", &arena, &length, &cached, sizeof cached),
                     0);
}

/* Untouched blocks make it large without making it resident. */
FRESH_TEST(a_heap_too_large_to_walk_at_each_epoch_is_still_followed)
{
    size_t bytes = 4 * GIB;
    if (munmap(mmap(NULL, bytes, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), bytes) != 0)
        fresh_skip("4 GiB cannot be mapped");
    static void *large[256];
    static void *small[20000];
    for (size_t i = 0; i < LENGTH(large); i++)
        large[i] = malloc(bytes / LENGTH(large));
    for (size_t i = 0; i < LENGTH(small); i++)
        small[i] = malloc(1024);
    size_t all = fresh_figure("stats.allocated");
    for (int round = 0; round < 100; round++)
        assert_int_equal(fresh_figure("stats.allocated"), all);

    free(large[7]);
    assert_int_equal(fresh_figure("stats.allocated"), all - 16 * MIB);
    for (size_t i = 0; i < LENGTH(small); i += 2)
        free(small[i]);
    for (int round = 0; round < 100; round++)
        fresh_figure("stats.allocated");
    assert_int_equal(fresh_figure("stats.allocated"), all - 16 * MIB - 10000 * KIB);
}

FRESH_TEST(a_small_heap_is_counted_exactly_however_often_it_is_asked_about)
{
    static void *large[220]; /* spread over five regions */
    static void *small[4000];
    for (size_t i = 0; i < LENGTH(large); i++)
        large[i] = malloc(MIB);
    for (size_t i = 0; i < LENGTH(small); i++)
        small[i] = malloc(1024);
    size_t expected = fresh_figure("stats.allocated");
    for (size_t i = 0; i < LENGTH(small); i += 2) {
        free(small[i]);
        expected -= 1024;
        assert_int_equal(fresh_figure("stats.allocated"), expected);
    }
}

static atomic_bool is_over;

static void *ask_until_over(void *unused)
{
    while (!is_over)
        assert_at_least(fresh_figure("stats.active"), 1);
    return unused;
}

static void ask_once(void)
{
    assert_at_least(fresh_figure("stats.allocated"), 1);
}

FRESH_TEST(a_child_may_ask_though_another_thread_was_asking)
{
    churn_start(NULL);
    pthread_t asker = thread_start(ask_until_over, NULL);
    for (int round = 0; round < 20; round++)
        assert_child_completes(ask_once);
    is_over = true;
    thread_join(asker);
    churn_stop();
}

FRESH_TEST(a_profile_is_dumped_to_the_named_file, .under = "ROOST_PROFILE=/dev/null/none",
           .may_print = true)
{
    assert_true(READ(bool, "opt.prof"));
    blocks_take(50 * MIB, MIB);
    int file = memfd_create("profile", 0);
    assert_int_equal(WRITE(const char *, "prof.dump", NAME("/proc/self/fd/%d", file)), 0);
    char text[100] = "";
    assert_true(read(file, text, sizeof text - 1) > 0);
    const char *bytes = strchr(text + strlen("heap profile:"), ':');
    assert_non_null(bytes);
    assert_in_range(strtoull(bytes + 1, NULL, 10), 25 * MIB, 75 * MIB);
    assert_int_equal(WRITE(const char *, "prof.dump", "/dev/null/none"), EFAULT);
}
