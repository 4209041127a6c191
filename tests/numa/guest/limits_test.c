/* Near a cgroup's memory limit the heap shrinks. Live data takes at most two thirds of each limit,
 * but with what the program has freed it would pass the limit. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/numa/guest/placement.h"

enum { SMALL = 1000, LARGER = 20000, MOST_HIGH_EVENTS = 4 };

/* A file of the parent that in-cgroup has made. The name lasts until the next call. */
static const char *in_parent(const char *name)
{
    static char parent[64], path[PATH_MAX];
    if (!*parent) {
        assert_int_equal(access("/commands", F_OK), 0); /* this is the guest */
        size_t number = proc_number("/proc/self/cgroup", "/test-");
        (void)snprintf(parent, sizeof parent, "/sys/fs/cgroup/test-%zu", number);
    }
    (void)snprintf(path, sizeof path, "%s/%s", parent, name);
    return path;
}

/* The parent counts its children's events too. */
static void assert_limit_was_kept(void)
{
    assert_int_equal(proc_number(in_parent("memory.events"), "\noom "), 0);
    assert_at_most(proc_number(in_parent("memory.events"), "\nhigh "), MOST_HIGH_EVENTS);
}

/* Past memory.high the kernel slows us to a crawl, so a failure must be noticed early. */
static block *grow(size_t total, size_t size)
{
    block *chain = NULL;
    for (size_t taken = 0; taken < total; taken += MIB) {
        chain = blocks_join(blocks_take(MIB, size), chain);
        assert_limit_was_kept();
    }
    return chain;
}

static void map_and_fill(size_t bytes)
{
    void *own = mmap(NULL, bytes, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(own, MAP_FAILED);
    touch_pages(own, bytes);
}

/* Starts a process in a cgroup beside ours, and gives a socket to it. This must come first, or
 * the process would keep its copy of whatever our heap gives back. */
static int sibling_start(void)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    assert_int_equal(mkdir(in_parent("sibling"), 0700), 0);
    if (fork() == 0) {
        close(ends[0]);
        assert_int_equal(write(open(in_parent("sibling/cgroup.procs"), O_WRONLY), "0", 1), 1);
        for (size_t bytes; read(ends[1], &bytes, sizeof bytes) > 0;) {
            map_and_fill(bytes);
            assert_int_equal(write(ends[1], "", 1), 1);
        }
        _exit(0);
    }
    close(ends[1]);
    return ends[0];
}

static void sibling_fill(int sibling, size_t bytes)
{
    char done;
    assert_int_equal(write(sibling, &bytes, sizeof bytes), sizeof bytes);
    assert_int_equal(read(sibling, &done, 1), 1);
    assert_at_least(proc_number(in_parent("sibling/memory.current"), ""), bytes);
}

/* ---- Idle threads */

static void *leave_sparse_pages(void *unused __attribute__((unused)))
{
    return thin_out(grow(4 * MIB, SMALL));
}

static void run_a_job_on_each_of_many_threads(void)
{
    block *survivors = NULL;
    for (int i = 0; i < 14; i++)
        survivors =
            blocks_join(worker_call(worker_start(i % NODES), leave_sparse_pages, NULL), survivors);
    blocks_drop(survivors);
}

FRESH_TEST(limit_max_takes_back_what_idle_threads_left, .under = "in-cgroup own memory.max 48M")
{
    run_a_job_on_each_of_many_threads();
}

FRESH_TEST(limit_high_of_a_parent_takes_back_what_idle_threads_left,
           .under = KEEPING " in-cgroup parent memory.high 48M")
{
    run_a_job_on_each_of_many_threads();
}

/* ---- Survivors of one size, and then another size */

static void change_size(size_t first_total, size_t second_total)
{
    process_run_on(0);
    block *survivors = thin_out(grow(first_total, SMALL));
    blocks_drop(grow(second_total, LARGER));
    blocks_drop(survivors);
}

FRESH_TEST(limit_high_takes_back_the_holes_between_survivors,
           .under = KEEPING " in-cgroup own memory.high 48M")
{
    change_size(28 * MIB, 26 * MIB);
}

FRESH_TEST(limit_max_of_a_parent_takes_back_the_holes_between_survivors,
           .under = KEEPING " in-cgroup parent memory.max 48M")
{
    change_size(28 * MIB, 26 * MIB);
}

/* So it is the limit that makes the heap shrink in the two cases above. */
FRESH_TEST(limit_far_away_leaves_the_holes_between_survivors,
           .under = KEEPING " in-cgroup own memory.max 800M")
{
    change_size(28 * MIB, 26 * MIB);
    assert_at_least(process_peak_bytes(), 52 * MIB);
}

/* ---- Memory that is not the heap's, which alone stays under three quarters of the limit */

FRESH_TEST(limit_max_is_shared_with_a_sibling, .under = KEEPING " in-cgroup parent memory.max 80M")
{
    sibling_fill(sibling_start(), 32 * MIB);
    change_size(34 * MIB, 18 * MIB);
}

/* With k unbounded, a thread on another node takes new pages rather than borrow the pool. */
static void leave_a_pool(void)
{
    process_run_on(0);
    blocks_drop(grow(34 * MIB, SMALL));
}

static void *grow_beside_the_pool(void *unused __attribute__((unused)))
{
    return grow(18 * MIB, LARGER);
}

FRESH_TEST(limit_high_is_shared_with_a_sibling_that_comes_later,
           .under = KEEPING " ROOST_K=inf in-cgroup parent memory.high 80M")
{
    int sibling = sibling_start();
    leave_a_pool();
    sibling_fill(sibling, 32 * MIB);
    blocks_drop(worker_call(worker_start(1), grow_beside_the_pool, NULL));
}

FRESH_TEST(limit_max_is_shared_with_the_programs_own_mapping,
           .under = KEEPING " ROOST_K=inf in-cgroup own memory.max 80M")
{
    leave_a_pool();
    map_and_fill(32 * MIB);
    blocks_drop(worker_call(worker_start(1), grow_beside_the_pool, NULL));
}
