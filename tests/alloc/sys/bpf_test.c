/* Our reading of a seccomp filter is the kernel's. Random programs give their result as errno. */
#include "alloc/sys/bpf.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/fresh.h"

enum { PROGRAMS = 150, CALLS = 30, RANDOM_STEPS = 40, MOST_JUMP = 3, WORDS_USED = 3 };

#define STEP(code, k) ((struct sock_filter)BPF_STMT(code, k))

static uint64_t seed;

static uint32_t random_operand(void)
{
    return random_below(&seed, 2) ? random_below(&seed, 4) : (uint32_t)random_next(&seed);
}

static struct sock_filter random_step(void)
{
    static const unsigned operations[] = {BPF_ADD, BPF_SUB, BPF_MUL, BPF_OR,
                                          BPF_AND, BPF_XOR, BPF_LSH, BPF_RSH};
    static const unsigned comparisons[] = {BPF_JEQ, BPF_JGT, BPF_JGE, BPF_JSET};
    uint32_t word = random_below(&seed, WORDS_USED);
    uint32_t k = random_operand();
    unsigned source = random_below(&seed, 2) ? BPF_X : BPF_K;
    unsigned operation = operations[random_below(&seed, LENGTH(operations))];
    const struct sock_filter choices[] = {
        STEP(BPF_LD | BPF_ABS, offsetof(struct seccomp_data, args) + 4 * random_below(&seed, 12)),
        STEP(BPF_LD | BPF_MEM, word),
        STEP(BPF_LDX | BPF_MEM, word),
        STEP(BPF_LDX | BPF_IMM, k),
        STEP(BPF_LDX | BPF_LEN, 0),
        STEP(BPF_ST, word),
        STEP(BPF_STX, word),
        STEP(BPF_MISC | BPF_TAX, 0),
        STEP(BPF_MISC | BPF_TXA, 0),
        STEP(BPF_ALU | BPF_NEG, 0),
        STEP(BPF_ALU | BPF_DIV, k % 7 + 1),
        STEP(BPF_ALU | operation | source, k % 32),
        STEP(BPF_ALU | operation | BPF_X, 0),
        STEP(BPF_JMP | BPF_JA, k % MOST_JUMP),
        BPF_JUMP(BPF_JMP | comparisons[k % 4] | source, random_operand(), word, k / 4 % MOST_JUMP),
    };
    return choices[random_below(&seed, LENGTH(choices))];
}

static unsigned short write_program(struct sock_filter *steps)
{
    struct sock_filter *next = steps;
    *next++ = STEP(BPF_LD | BPF_ABS, offsetof(struct seccomp_data, nr));
    *next++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_getppid, 1, 0);
    *next++ = STEP(BPF_RET, SECCOMP_RET_ALLOW);
    for (int word = 0; word < WORDS_USED; word++)
        *next++ = STEP(BPF_ST, word);
    for (int i = 0; i < RANDOM_STEPS; i++)
        *next++ = random_step();
    for (int i = 0; i < MOST_JUMP; i++)
        *next++ = STEP(BPF_ALU | BPF_ADD | BPF_X, 0);
    *next++ = STEP(BPF_ALU | BPF_MUL, 0x9e3779b1);
    *next++ = STEP(BPF_ALU | BPF_RSH, 22);
    *next++ = STEP(BPF_ALU | BPF_ADD, SECCOMP_RET_ERRNO + 1);
    *next++ = STEP(BPF_RET | BPF_A, 0);
    return (unsigned short)(next - steps);
}

static void compare_with_the_kernel(void)
{
    struct sock_filter steps[RANDOM_STEPS + 20];
    struct sock_fprog program = {write_program(steps), steps};
    assert_int_equal(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
    for (int i = 0; i < CALLS; i++) {
        struct seccomp_data call = {.nr = SYS_getppid};
        __u64 *with = call.args;
        for (size_t j = 0; j < LENGTH(call.args); j++)
            with[j] = (uint64_t)random_operand() << 32 | random_operand();
        syscall(call.nr, with[0], with[1], with[2], with[3], with[4], with[5]);
        assert_int_equal(bpf_run(steps, program.len, &call), SECCOMP_RET_ERRNO | errno);
    }
}

FRESH_TEST(random_programs_give_what_the_kernel_gives)
{
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, NULL) == 0 || errno != EFAULT)
        fresh_skip("no seccomp filters");
    for (seed = 1; seed <= PROGRAMS; seed++)
        assert_child_completes(compare_with_the_kernel);
}

FRESH_TEST(a_program_that_goes_astray_kills)
{
    const struct sock_filter leaves[] = {STEP(BPF_JMP | BPF_JA, 9),
                                         STEP(BPF_RET, SECCOMP_RET_ALLOW)};
    const struct sock_filter divides[] = {STEP(BPF_ALU | BPF_DIV | BPF_X, 0), leaves[1]};
    assert_int_equal(bpf_run(leaves, 2, &(struct seccomp_data){0}), SECCOMP_RET_KILL_THREAD);
    assert_int_equal(bpf_run(divides, 2, &(struct seccomp_data){0}), SECCOMP_RET_KILL_THREAD);
}
