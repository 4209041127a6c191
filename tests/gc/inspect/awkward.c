/* Allocates where a stack is hard to take. Each scene loses blocks of 1000 bytes. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/support/scene.h"

#define PATIENCE_SECONDS 20

static char other_stack[1 << 16];

SITE void lose(void)
{
    CHECK(malloc(1000)); /* NOLINT(clang-analyzer-unix.Malloc) */
}

/* ---- While another thread holds the loader's lock */

static pthread_mutex_t programs_lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t in_loader;

static int wait_for_programs_lock(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    sem_post(&in_loader);
    pthread_mutex_lock(&programs_lock);
    pthread_mutex_unlock(&programs_lock);
    return 1;
}

static void *visit_loader(void *unused)
{
    dl_iterate_phdr(wait_for_programs_lock, NULL);
    return unused;
}

static void *(*plugin_allocate)(void);

static void *load_plugin(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library && (plugin_allocate = dlsym(library, "plugin_allocate")));
    return library;
}

SITE void lose_here_and_in_plugin(void)
{
    alarm(PATIENCE_SECONDS);
    lose();
    for (int i = 0; i < 2; i++)
        CHECK(plugin_allocate());
}

static void with_loader_held(void (*work)(void))
{
    pthread_t thread;
    load_plugin(scene_arguments[0]);
    sem_init(&in_loader, 0, 0);
    pthread_mutex_lock(&programs_lock);
    CHECK(pthread_create(&thread, NULL, visit_loader, NULL) == 0);
    sem_wait(&in_loader);
    work();
    pthread_mutex_unlock(&programs_lock);
    pthread_join(thread, NULL);
}

static void loader_held(void)
{
    with_loader_held(lose_here_and_in_plugin);
}

static void lose_in_child(void)
{
    pid_t child = fork();
    if (child == 0) {
        lose_here_and_in_plugin();
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void loader_held_at_fork(void)
{
    with_loader_held(lose_in_child);
}

/* The second file takes the name of the first, and its address. */
static void plugin_rebuilt(void)
{
    for (int round = 0; round < 2; round++) {
        void *library = load_plugin(scene_arguments[0]);
        CHECK(plugin_allocate());
        printf("%p\n", (void *)plugin_allocate);
        dlclose(library);
        CHECK(round > 0 || rename(scene_arguments[1], scene_arguments[0]) == 0);
    }
}

/* ---- Under unusual frames */

static void handle(int signal_number)
{
    (void)signal_number;
    lose();
}

static void in_handler(void)
{
    CHECK(sigaltstack(&(stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack}, NULL) == 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle, .sa_flags = SA_ONSTACK}, NULL);
    raise(SIGUSR1);
}

SITE void with_variable_frame(size_t bytes)
{
    char variable[bytes];
    explicit_bzero(variable, bytes);
    lose();
}

SITE void with_realigned_frame(size_t bytes)
{
    _Alignas(256) char aligned[256];
    char variable[bytes];
    explicit_bzero(aligned, sizeof aligned);
    explicit_bzero(variable, bytes);
    with_variable_frame(bytes);
}

SITE void with_huge_frame(size_t bytes)
{
    char huge[1 << 20];
    explicit_bzero(huge, sizeof huge);
    with_realigned_frame(bytes);
}

static void odd_frames(void)
{
    for (volatile size_t bytes = 100; bytes <= 10000; bytes *= 10)
        with_huge_frame(bytes);
}

static void coroutine(void)
{
    lose();
}

static void in_coroutine(void)
{
    ucontext_t own, other;
    getcontext(&other);
    other.uc_stack = (stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack};
    other.uc_link = &own;
    makecontext(&other, coroutine, 0);
    swapcontext(&own, &other);
}

/* Code with no tables calls `lose`: once with a frame pointer, then with rubbish in its place. */
static void generated_code(void)
{
#ifdef __aarch64__
    /* stp fp, lr, [sp, -16]!; mov fp, sp; add fp, fp, x1; blr x0; ldp fp, lr, [sp], 16; ret */
    static const uint32_t code[] = {0xa9bf7bfd, 0x910003fd, 0x8b0103bd,
                                    0xd63f0000, 0xa8c17bfd, 0xd65f03c0};
#else
    /* push %rbp; mov %rsp,%rbp; add %rsi,%rbp; call *%rdi; pop %rbp; ret */
    static const char code[] = "\x55\x48\x89\xe5\x48\x01\xf5\xff\xd7\x5d\xc3";
#endif
    void *page = mmap(NULL, sizeof code, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    CHECK(page != MAP_FAILED);
    memcpy(page, code, sizeof code);
    __builtin___clear_cache(page, (char *)page + sizeof code);
    CHECK(mprotect(page, sizeof code, PROT_READ | PROT_EXEC) == 0);
    void (*call)(void (*function)(void), uintptr_t error) = page;
    call(lose, 0);
    for (int bit = 0; bit < 64; bit++)
        call(lose, (uintptr_t)1 << bit);
}

/* ---- In a program that uses the same libunwind */

#ifdef __aarch64__
#define MACHINE "aarch64"
#else
#define MACHINE "x86_64"
#endif

/* The file takes the descriptors that libunwind would have had for its pipe. */
static void own_libunwind(void)
{
    static const char contents[] = "the program's own";
    int file = open("own", O_RDWR | O_CREAT, 0600);
    CHECK(file == STDERR_FILENO + 1 && dup(file) >= 0);
    CHECK(pwrite(file, contents, sizeof contents, 0) == sizeof contents);

    void *library = dlopen("libunwind-" MACHINE ".so.8", RTLD_NOW);
    CHECK(library);
    int (*init_local)(void *cursor, ucontext_t *context) =
        dlsym(library, "_U" MACHINE "_init_local");
    int (*step)(void *cursor) = dlsym(library, "_U" MACHINE "_step");
    uintptr_t cursor[4096];
    ucontext_t context;
    CHECK(getcontext(&context) == 0 && init_local(cursor, &context) == 0 && step(cursor) > 0);

    char now[sizeof contents + 1];
    CHECK(read(file, now, sizeof now) == sizeof contents && strcmp(now, contents) == 0);
}

int main(int argc, char **argv)
{
    return PLAY_SCENE(argc, argv, SCENE(loader_held), SCENE(loader_held_at_fork),
                      SCENE(plugin_rebuilt), SCENE(in_handler), SCENE(odd_frames),
                      SCENE(in_coroutine), SCENE(generated_code), SCENE(own_libunwind));
}
