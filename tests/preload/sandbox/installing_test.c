/* The calls that install filters, and filters that do not bind the process as they seem to. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/preload/sandbox/filters.h"
#include "tests/preload/support/entry_points.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"
#include "tests/support/worker.h"

static void assert_heap_can_grow(void)
{
    for (int i = 0; i < 200; i++)
        assert_non_null(malloc(MIB));
}

static long answer_mmap_and_brk(unsigned verdict, unsigned flags)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_brk, 3, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 3),
        /* A handler asks for MAP_NORESERVE to get through. */
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[3])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, MAP_NORESERVE, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, verdict),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags,
                   &(struct sock_fprog){LENGTH(steps), steps});
}

static int confine_and_exit(void *unused __attribute__((unused)))
{
    return (int)answer_mmap_and_brk(SECCOMP_RET_KILL_PROCESS, 0);
}

FRESH_TEST(the_filter_of_a_child_that_shared_memory_does_not_bind_its_parent)
{
    static char stack[64 * KIB];
    int status;
    pid_t child =
        clone(confine_and_exit, stack + sizeof stack, CLONE_VM | CLONE_VFORK | SIGCHLD, NULL);
    assert_int_equal(waitpid(child, &status, 0), child);
    if (status != 0)
        fresh_skip("no seccomp filters");
    assert_heap_can_grow();
}

static pthread_barrier_t is_confined;

static void *confine_and_stay(void *unused)
{
    refuse_call(SYS_acct, EPERM);
    pthread_barrier_wait(&is_confined);
    pause();
    return unused;
}

FRESH_TEST(a_filter_that_another_thread_could_not_follow_binds_nobody)
{
    pthread_barrier_init(&is_confined, NULL, 2);
    thread_start(confine_and_stay, NULL);
    pthread_barrier_wait(&is_confined);
    assert_true(answer_mmap_and_brk(SECCOMP_RET_KILL_PROCESS, SECCOMP_FILTER_FLAG_TSYNC) > 0);
    assert_heap_can_grow();
}

FRESH_TEST(the_break_still_moves_after_a_huge_block_has_grown)
{
    kill_for("prctl", CALLS(SYS_mmap));
    free(malloc(1)); /* so that no table comes after the block */
    assert_non_null(realloc(malloc(40 * MIB), 100 * MIB));
    assert_heap_can_grow();
}

#ifdef __x86_64__

static void serve_mmap(int signal_number, siginfo_t *call, void *context)
{
    (void)signal_number, (void)call;
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    registers[REG_RAX] = (greg_t)mmap(NULL, (size_t)registers[REG_RSI], PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

FRESH_TEST(a_handler_may_serve_the_calls_that_its_filter_traps)
{
    sigaction(SIGSYS, &(struct sigaction){.sa_sigaction = serve_mmap, .sa_flags = SA_SIGINFO},
              NULL);
    if (answer_mmap_and_brk(SECCOMP_RET_TRAP, 0) != 0)
        fresh_skip("no seccomp filters");
    assert_heap_can_grow();
}

/* Where a seventh argument would be, a caller that passes fewer has a variable of its own. */
FRESH_TEST(syscall_writes_nothing_to_its_callers_frame, .each = "getppid prctl")
{
    char *stack = mmap(NULL, 128 * KIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(stack + 64 * KIB, 64 * KIB, PROT_READ), 0);
    long number = variant_is(variant, "prctl") ? SYS_prctl : SYS_getppid;
    long option = PR_GET_DUMPABLE;
    long expected = syscall(number, option);
    long result = (long)syscall;
    __asm__ volatile("mov %%rsp, %%rbx; mov %3, %%rsp; call *%%rax; mov %%rbx, %%rsp"
                     : "+a"(result), "+D"(number), "+S"(option)
                     : "r"(stack + 64 * KIB)
                     : "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "memory", "cc");
    assert_int_equal(result, expected);
}

#endif
