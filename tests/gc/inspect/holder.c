/* Holds known amounts of memory from known functions. The first argument names a scene. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/scene.h"

#define MIB ((size_t)1 << 20)

static _Thread_local void **held;

static void hold(void **block)
{
    CHECK(block);
    *block = held;
    held = block;
}

static void *free_list(void *first)
{
    for (void **next = first, **block; (block = next); free(block))
        next = *block;
    return NULL;
}

static void free_held(void)
{
    held = free_list(held);
}

#define HOLDER(name, size, call)                                                                   \
    SITE void name(size_t total)                                                                   \
    {                                                                                              \
        for (size_t i = 0; i < total / (size); i++)                                                \
            hold(call);                                                                            \
    }

static void *zeroed(size_t size)
{
    char *block = calloc(1, size);
    CHECK(block && block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
    return block;
}

static void *aligned(size_t alignment, size_t size)
{
    void *block = memalign(alignment, size);
    CHECK((size_t)block % alignment == 0);
    return block;
}

HOLDER(hold_small, 32, malloc(32))
HOLDER(hold_zeroed, 1024, zeroed(1024))
HOLDER(hold_aligned, 256, aligned(256, 256))
HOLDER(hold_moved, 4096, realloc(malloc(16), 4096))
HOLDER(hold_large, MIB / 4, malloc(MIB / 4))
HOLDER(hold_briefly, 32, malloc(32))

SITE void hold_remapped(size_t total)
{
    void *block = NULL;
    for (size_t size = MIB; size <= total; size *= 2)
        CHECK(block = realloc(block, size));
    hold(block);
}

static void amounts(void)
{
    hold_briefly(8 * MIB);
    free_held();
    hold_small(16 * MIB);
    hold_zeroed(8 * MIB);
    hold_aligned(4 * MIB);
    hold_moved(12 * MIB);
    hold_large(20 * MIB);
    hold_remapped(128 * MIB);
}

static void spike(void)
{
    hold_zeroed(4 * MIB);
    free_held();
    hold_briefly(2 * MIB);
    hold_large(8 * MIB);
    free_held();
    hold_small(MIB);
}

static void *hand_over(void *unused)
{
    (void)unused;
    hold_briefly(MIB);
    void *dropped = held;
    held = NULL;
    hold_small(MIB);
    return dropped;
}

static void threads(void)
{
    pthread_t workers[4];
    for (size_t i = 0; i < 4; i++)
        CHECK(pthread_create(&workers[i], NULL, hand_over, NULL) == 0);
    for (size_t i = 0; i < 4; i++) {
        void *dropped;
        pthread_join(workers[i], &dropped);
        free_list(dropped);
    }
}

SITE void lose(size_t total)
{
    for (size_t i = 0; i < total / 128; i++)
        CHECK(malloc(128)); /* NOLINT(clang-analyzer-unix.Malloc) */
}

static void garbage(void)
{
    hold_small(8 * MIB);
    lose(200 * MIB);
}

static void in_child(void (*work)(size_t), size_t total)
{
    pid_t child = fork();
    if (child == 0) {
        alarm(10);
        work(total);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void forks(void)
{
    hold_small(MIB);
    in_child(hold_zeroed, 2 * MIB);
}

static void *call_in_library(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library);
    void *(*function)(void) = dlsym(library, "plugin_allocate");
    CHECK(function);
    hold(function());
    printf("%p\n", (void *)function);
    return library;
}

static void plugins(void)
{
    for (char **paths = scene_arguments; *paths; paths++)
        dlclose(call_in_library(*paths));
}

static void *load_all(void *paths)
{
    for (char **path = paths; *path; path++)
        call_in_library(*path);
    return NULL;
}

static void plugins_in_a_thread(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, load_all, scene_arguments) == 0);
    pthread_join(thread, NULL);
}

static void replaced_plugin(void)
{
    char **paths = scene_arguments;
    call_in_library(paths[0]);
    CHECK(rename(paths[1], paths[0]) == 0);
}

static atomic_bool done;

static int allocate_in_loader(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    hold_briefly(64);
    return 0;
}

static void *churn(void *in_loader)
{
    if (in_loader)
        dl_iterate_phdr(allocate_in_loader, NULL);
    hold_zeroed(2048);
    free_held();
    return NULL;
}

static void *start_threads(void *in_loader)
{
    for (pthread_t thread; !done; pthread_join(thread, NULL))
        CHECK(pthread_create(&thread, NULL, churn, in_loader) == 0);
    return NULL;
}

static void end_without_a_profile(size_t total)
{
    hold_moved(total);
    execl("/bin/true", "true", NULL);
}

static void races(void)
{
    bool in_loader = scene_arguments[0] != NULL;
    pthread_t starters[2];
    unsetenv("LD_PRELOAD");
    for (size_t i = 0; i < 2; i++)
        CHECK(pthread_create(&starters[i], NULL, start_threads, i ? scene_arguments[0] : NULL) ==
              0);
    for (int round = 0; round < 100; round++) {
        if (in_loader)
            usleep(3000);
        else
            in_child(end_without_a_profile, 8192);
    }
    done = true;
    for (size_t i = 0; i < 2; i++)
        pthread_join(starters[i], NULL);
}

static void leave(int signal_number)
{
    _exit(signal_number == SIGALRM ? 0 : 1);
}

static void interrupted(void)
{
    signal(SIGALRM, leave);
    ualarm(20000, 0);
    for (;;) {
        hold_large(4 * MIB);
        free_held();
        malloc_trim(0);
    }
}

static void walking_the_heap(void)
{
    signal(SIGALRM, leave);
    ualarm(3000, 0);
    for (;;)
        mallinfo2();
}

static void ends(void)
{
    (strcmp(scene_arguments[0], "_Exit") == 0 ? _Exit : _exit)(7);
}

static int count_descriptors(void)
{
    int count = 0;
    for (int descriptor = 3; descriptor < 100; descriptor++)
        count += fcntl(descriptor, F_GETFD) >= 0;
    return count;
}

/* Holds more after each line of input, and checks at the end that it has been left alone. */
static void serves(void)
{
    sigset_t signals;
    sigfillset(&signals);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    CHECK(count_descriptors() == 0);
    do {
        hold_zeroed(MIB);
        CHECK(write(STDOUT_FILENO, "ready\n", 6) == 6);
    } while (getchar() == '\n');
    sigpending(&signals);
    CHECK(!sigismember(&signals, SIGCHLD));
    CHECK(wait(NULL) < 0 && errno == ECHILD);
}

int main(int argc, char **argv)
{
    return PLAY_SCENE(argc, argv, SCENE(amounts), SCENE(spike), SCENE(threads), SCENE(garbage),
                      SCENE(forks), SCENE(plugins), SCENE(races), SCENE(plugins_in_a_thread),
                      SCENE(serves), SCENE(replaced_plugin), SCENE(interrupted),
                      SCENE(walking_the_heap), SCENE(ends));
}
