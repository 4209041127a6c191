/* The part of classic BPF that seccomp accepts. */
#include "alloc/sys/bpf.h"

#include <alloca.h>
#include <string.h>

#define MEMORY_BYTES (BPF_MEMWORDS * sizeof(uint32_t))

typedef struct {
    uint32_t a, x;
    uint32_t *memory; /* few programs store anything, and this runs on malloc's stack */
} registers;

static uint32_t calculate(unsigned operation, uint32_t a, uint32_t b)
{
    switch (operation) {
    case BPF_ADD:
        return a + b;
    case BPF_SUB:
        return a - b;
    case BPF_MUL:
        return a * b;
    case BPF_DIV:
        return b ? a / b : 0;
    case BPF_OR:
        return a | b;
    case BPF_AND:
        return a & b;
    case BPF_XOR:
        return a ^ b;
    case BPF_LSH:
        return a << b % 32;
    case BPF_RSH:
        return a >> b % 32;
    default:
        return -a;
    }
}

static uint32_t jump_length(struct sock_filter step, uint32_t a, uint32_t b)
{
    switch (BPF_OP(step.code)) {
    case BPF_JEQ:
        return a == b ? step.jt : step.jf;
    case BPF_JGT:
        return a > b ? step.jt : step.jf;
    case BPF_JGE:
        return a >= b ? step.jt : step.jf;
    case BPF_JSET:
        return a & b ? step.jt : step.jf;
    default:
        return step.k;
    }
}

static uint32_t load(struct sock_filter step, const registers *r, const struct seccomp_data *call)
{
    uint32_t word = 0;
    switch (BPF_MODE(step.code)) {
    case BPF_ABS:
        if (step.k <= sizeof *call - sizeof word)
            memcpy(&word, (const char *)call + step.k, sizeof word);
        return word;
    case BPF_MEM:
        return r->memory ? r->memory[step.k % BPF_MEMWORDS] : 0;
    case BPF_LEN:
        return sizeof *call;
    default:
        return step.k;
    }
}

uint32_t bpf_run(const struct sock_filter *program, size_t length, const struct seccomp_data *call)
{
    registers r = {0};
    for (size_t at = 0; at < length; at++) {
        struct sock_filter step = program[at];
        uint32_t operand = BPF_SRC(step.code) == BPF_X ? r.x : step.k;
        switch (BPF_CLASS(step.code)) {
        case BPF_LD:
            r.a = load(step, &r, call);
            break;
        case BPF_LDX:
            r.x = load(step, &r, call);
            break;
        case BPF_ST:
        case BPF_STX:
            if (!r.memory)
                r.memory = memset(alloca(MEMORY_BYTES), 0, MEMORY_BYTES);
            r.memory[step.k % BPF_MEMWORDS] = BPF_CLASS(step.code) == BPF_ST ? r.a : r.x;
            break;
        case BPF_ALU:
            if (BPF_OP(step.code) == BPF_DIV && operand == 0)
                return SECCOMP_RET_KILL_THREAD;
            r.a = calculate(BPF_OP(step.code), r.a, operand);
            break;
        case BPF_JMP:
            at += jump_length(step, r.a, operand);
            break;
        case BPF_RET:
            return BPF_RVAL(step.code) == BPF_A ? r.a : step.k;
        default:
            r.a = r.x = BPF_MISCOP(step.code) == BPF_TAX ? r.a : r.x;
        }
    }
    return SECCOMP_RET_KILL_THREAD;
}
