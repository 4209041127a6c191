/* fork, against the calls of libc's that allocate under a lock that fork takes too. */
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <malloc.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/fresh.h"
#include "tests/support/worker.h"

static atomic_int forks;
static atomic_bool done;

static void *keep_forking(void *unused)
{
    while (!done) {
        pid_t child = fork();
        if (child == 0)
            _exit(0);
        forks += waitpid(child, NULL, 0) == child;
    }
    return unused;
}

static pthread_t start_forking(void)
{
    pthread_t forker = thread_start(keep_forking, NULL);
    while (forks == 0)
        sched_yield();
    return forker;
}

static FILE *(*open_pipe)(const char *, const char *) = popen;

static void *run_one_command(void *unused)
{
    FILE *pipe = open_pipe("exit 3", "r");
    assert_non_null(pipe);
    assert_int_equal(WEXITSTATUS(pclose(pipe)), 3);
    return unused;
}

/* From eight pipes on, the list of those to close must grow; a new thread has no block for that. */
static void run_commands_while_forking(void)
{
    for (int i = 0; i < 20; i++)
        assert_non_null(open_pipe("exit", "r"));
    pthread_t forker = start_forking();
    for (int i = 0; i < 300; i++)
        thread_join(thread_start(run_one_command, NULL));
    done = true;
    thread_join(forker);
}

FRESH_TEST(fork_races_with_popen, .each = "by_name by_handle")
{
    if (variant_is(variant, "by_handle"))
        open_pipe = dlsym(dlopen(LIBC_SO, RTLD_NOW), "popen");
    run_commands_while_forking();
}

FRESH_TEST(fork_races_with_popen_under_the_collector, .under = "ROOST_GC=collect")
{
    run_commands_while_forking();
}

static sigjmp_buf timed_out;

static void jump_out(int signal_number)
{
    siglongjmp(timed_out, signal_number);
}

__attribute__((noinline)) static void grow_a_block_over_a_dirty_stack(void)
{
    volatile char dirt[4096];
    for (size_t i = 0; i < sizeof dirt; i++)
        dirt[i] = 'A';
    char *grown = realloc(strdup("kept"), 5000);
    assert_string_equal(grown, "kept");
    free(grown);
}

/* As with a timeout by alarm. Here popen itself raises the signal, by reading its mode. */
FRESH_TEST(a_signal_handler_may_jump_out_of_popen)
{
    signal(SIGSEGV, jump_out);
    if (!sigsetjmp(timed_out, true))
        open_pipe("exit", mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    signal(SIGSEGV, SIG_DFL);
    grow_a_block_over_a_dirty_stack();
    run_one_command(NULL);
}

static void register_while_forking(void)
{
    pthread_t forker = start_forking();
    for (int i = 0; i < 2000; i++) {
        assert_int_equal(pthread_atfork(NULL, NULL, NULL), 0);
        if (i % 48 == 40)
            usleep(1);
    }
    done = true;
    thread_join(forker);
}

FRESH_TEST(fork_races_with_the_growth_of_the_list_of_handlers)
{
    for (int trial = 0; trial < 50; trial++)
        assert_child_completes(register_while_forking);
}

static void marker(void)
{
}

static size_t count_markers(void (*const *words)(void), size_t count)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += words[i] == marker;
    return found;
}

static void *idle(void *unused)
{
    return unused;
}

/* A fork may still be reading any of them. */
FRESH_TEST(no_old_list_of_handlers_is_handed_out_again)
{
    thread_join(thread_start(idle, NULL));
    for (int i = 0; i < 1000; i++)
        assert_int_equal(pthread_atfork(marker, NULL, NULL), 0);
    for (size_t size = 2048; size <= 65536; size += size / 16) {
        for (int i = 0; i < 8; i++) {
            void *fresh = malloc(size); /* NOLINT: it is kept, so that the next is another */
            assert_int_equal(count_markers(fresh, size / sizeof(void *)), 0);
        }
    }
}
