/* Small programs for the tests of leak reports. The first argument names one. */
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/support/process.h"
#include "tests/support/scene.h"

static void *volatile kept[4];
static sem_t ready;

SITE void lose(size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        void *volatile block = malloc(size);
        (void)block;
        block = NULL;
    }
}

SITE void *make_holder(void)
{
    return malloc(100);
}

SITE void lose_in_parser(void)
{
    void *volatile *holder = make_holder();
    holder[0] = strdup("held by the parser");
}

SITE void lose_in_network(void)
{
    lose(2, 500);
}

static void two_sources(void)
{
    lose_in_parser();
    lose_in_network();
    printf("unflushed");
}

SITE void keep_oddly(void)
{
    char *start = malloc(48);
    kept[0] = start + 48;
    kept[1] = (void *)((uintptr_t)malloc(64) | 3 | (uintptr_t)0xabcd << 48);
}

static void nothing(void)
{
    keep_oddly();
    exit(3);
}

static void busy(void)
{
    for (int i = 0; i < 200000; i++) {
        free(malloc(1000));
        if (i % 2 == 0)
            lose(1, 200);
    }
    lose(1, 7);
}

__attribute__((destructor)) static void lose_in_destructor(void)
{
    kept[2] = NULL;
}

static void destructor(void)
{
    kept[2] = malloc(77);
}

static void without_environment(void)
{
    lose(1, 10);
    environ = (char **)sizeof environ; /* as unreadable as one that the program has just freed */
}

static void *hold_and_sleep(void *unused)
{
    void *volatile held = malloc(1000);
    lose(5, 10);
    sem_post(&ready);
    while (held)
        pause();
    return unused;
}

static void *hold_and_spin(void *unused)
{
    char *held = malloc(1000);
    sem_post(&ready);
    for (;;)
        __asm__ volatile("" : "+r"(held));
    return unused;
}

static void start(void *function(void *))
{
    pthread_t thread;
    pthread_create(&thread, NULL, function, NULL);
    sem_wait(&ready);
}

static void threads(void)
{
    start(hold_and_sleep);
    process_await_others_asleep();
    start(hold_and_spin);
}

static void exit_at_once(void)
{
    exit(0);
}

SITE void hold_and_switch(ucontext_t *to)
{
    void *volatile held = malloc(1000);
    ucontext_t own;
    swapcontext(&own, to);
    free(held);
}

static void coroutine(void)
{
    char stack[1 << 16];
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&context, exit_at_once, 0);
    hold_and_switch(&context);
}

static void children(void)
{
    start(hold_and_sleep);
    for (size_t child = 1; child <= 2; child++) {
        if (fork() == 0) {
            lose(child, 1000);
            (child == 1 ? exit : _exit)(0);
        }
        wait(NULL);
    }
}

static void main_leaves_first(void)
{
    lose(1, 10);
    pthread_exit(NULL);
}

static void twice(void)
{
    kept[0] = malloc(10);
    free(kept[0]);
    free(kept[0]);
}

/* Leaks 100 bytes for each line that it reads, and is idle in between. */
static void server(void)
{
    for (char line[16]; printf("%d\n", getpid()), fflush(stdout), fgets(line, sizeof line, stdin);)
        lose(1, 100);
}

static void forked_server(void)
{
    if (fork() == 0)
        server();
    wait(NULL);
}

SITE void give_block_to_kernel(void)
{
    struct epoll_event event = {EPOLLIN, {.ptr = malloc(3000)}};
    CHECK(epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, STDIN_FILENO, &event) == 0);
    explicit_bzero(&event, sizeof event);
}

static void *expect_the_same_descriptor(void *unused)
{
    int first = open("/dev/null", O_RDONLY);
    sem_post(&ready);
    while (!kept[0])
        CHECK(close(first) == 0 && open("/dev/null", O_RDONLY) == first);
    sem_post(&ready);
    return unused;
}

static void server_with_descriptors(void)
{
    give_block_to_kernel();
    start(expect_the_same_descriptor);
    server();
    kept[0] = &ready;
    sem_wait(&ready);
}

/* As setpriv does: it keeps its capabilities to change its group last. */
static void server_that_drops_privileges(void)
{
    enum { NOBODY = 65534 };
    struct __user_cap_header_struct own = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
    CHECK(syscall(SYS_capget, &own, sets) == 0 && prctl(PR_SET_KEEPCAPS, 1) == 0);
    CHECK(setresuid(NOBODY, NOBODY, NOBODY) == 0 && syscall(SYS_capset, &own, sets) == 0);
    CHECK(setresgid(NOBODY, NOBODY, NOBODY) == 0 && setgroups(0, NULL) == 0);
    memset(sets, 0, sizeof sets);
    CHECK(syscall(SYS_capset, &own, sets) == 0 && setuid(0) != 0);
    give_block_to_kernel();
    server();
}

static void change_user_with_no_signal_to_spare(void)
{
    struct __user_cap_header_struct own = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    CHECK(setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){0}) == 0);
    CHECK(syscall(SYS_capset, &own, none) == 0 && setuid(getuid()) == 0);
    syscall(SYS_exit_group, 0);
}

/* The blocks take 8 GiB of addresses, so some would lie across a multiple of 4 GiB. */
static void many_large(void)
{
    size_t size = strtoul(scene_arguments[0], NULL, 10) << 20;
    size_t count = ((size_t)8 << 30) / size;
    char **blocks = calloc(count, sizeof *blocks);
    for (size_t i = 0; i < count; i++) {
        CHECK(blocks[i] = malloc(size));
        CHECK(((uintptr_t)blocks[i] - 1) >> 32 == ((uintptr_t)blocks[i] + size) >> 32);
    }
    for (size_t i = 0; i < count; i++)
        free(blocks[i]);
    free(blocks);
}

static void *churn(void *unused)
{
    void *volatile held[64] = {0};
    sem_post(&ready);
    for (unsigned seed = 1;;) {
        size_t i = (size_t)rand_r(&seed) % 64;
        size_t size = (size_t)1 << rand_r(&seed) % 18;
        if (i % 2) {
            free(held[i]);
            held[i] = NULL;
        }
        held[i] = realloc(held[i], size);
    }
    return unused;
}

static void churning_server(void)
{
    start(churn);
    start(churn);
    server();
}

int main(int argc, char **argv)
{
    sem_init(&ready, 0, 0);
    return PLAY_SCENE(argc, argv, SCENE(two_sources), SCENE(nothing), SCENE(busy),
                      SCENE(destructor), SCENE(threads), SCENE(twice), SCENE(coroutine),
                      SCENE(children), SCENE(forked_server), SCENE(server),
                      SCENE(main_leaves_first), SCENE(churning_server), SCENE(many_large),
                      SCENE(server_with_descriptors), SCENE(server_that_drops_privileges),
                      SCENE(without_environment), SCENE(change_user_with_no_signal_to_spare));
}
