/* On AArch64 a handler gets its context only with SA_SIGINFO, and returns to code that has no
 * unwind tables. So the frame that the kernel builds is known by that code. x86-64 needs none of
 * this. */
#pragma once

#include <signal.h>

#include "alloc/sys/vm.h"

#if defined(__aarch64__)
#define MOVE_SIGRETURN_TO_X8 0xd2801168U
#define SUPERVISOR_CALL      0xd4000001U

static inline bool is_instruction_at(uintptr_t address, uint32_t instruction)
{
    return address % sizeof instruction == 0 &&
           vm_is_readable((span){(char *)address, (char *)address + sizeof instruction}) &&
           *(const uint32_t *)address == instruction;
}

static inline bool is_signal_return(uintptr_t address)
{
    return is_instruction_at(address, MOVE_SIGRETURN_TO_X8) &&
           is_instruction_at(address + sizeof(uint32_t), SUPERVISOR_CALL);
}

/* Given the stack pointer with which the handler was called. */
static inline mcontext_t *interrupted_registers(uintptr_t stack_pointer)
{
    return &((ucontext_t *)(stack_pointer + sizeof(siginfo_t)))->uc_mcontext;
}
#endif
