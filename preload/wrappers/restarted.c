/* Tells from a thread's registers that it was wound back, which each machine shows differently. */
#include "preload/wrappers/restarted.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "alloc/sys/kernel.h"
#include "gc/threads/signal_frame.h"
#include "gc/threads/stop.h"

static bool interrupts_calls(int number)
{
    kernel_action action = {0};
    return KERNEL(rt_sigaction, number, NULL, &action, sizeof action.mask) == 0 &&
           !(action.flags & SA_RESTART);
}

#if defined(__x86_64__)
/* Whether the program was in a call that waits, and that a signal makes fail with EINTR. */
static bool is_interruptible(const greg_t *registers)
{
    static const short calls[] = {
        __NR_read,     __NR_readv,  __NR_write,  __NR_writev,       __NR_recvfrom,
        __NR_recvmsg,  __NR_sendto, __NR_accept, __NR_accept4,      __NR_sendmsg,
        __NR_connect,  __NR_wait4,  __NR_waitid, __NR_flock,        __NR_fcntl,
        __NR_recvmmsg, __NR_openat, __NR_ioctl,  __NR_mq_timedsend, __NR_mq_timedreceive,
    };
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        if (registers[REG_RAX] == calls[i])
            return true;
    return registers[REG_RAX] == __NR_futex &&
           (registers[REG_RSI] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;
}

/* The kernel puts the context just above a handler's return address. The instruction has left the
 * address of the next one in rcx. */
void interrupt_restarted_call(handler_call call)
{
    if (call.context != call.stack_pointer)
        return;
    static const char instruction[] = {0x0f, 0x05};
    greg_t *registers = ((ucontext_t *)call.context)->uc_mcontext.gregs;
    if (registers[REG_RCX] == registers[REG_RIP] + (greg_t)sizeof instruction &&
        is_interruptible(registers) &&
        memcmp((void *)registers[REG_RIP], instruction, sizeof instruction) == 0 &&
        interrupts_calls(call.number)) {
        registers[REG_RIP] = registers[REG_RCX];
        registers[REG_RAX] = -EINTR;
    }
}
#elif defined(__aarch64__)
static bool blocks(unsigned long long file, short event)
{
    struct pollfd wanted = {.fd = (int)file, .events = event};
    return !(KERNEL(fcntl, file, F_GETFL) & O_NONBLOCK) &&
           KERNEL(ppoll, &wanted, 1, &(struct timespec){0}) == 0;
}

static bool would_wait(unsigned long long call, const unsigned long long *arguments)
{
    switch (call) {
    case __NR_read:
    case __NR_readv:
    case __NR_accept:
    case __NR_accept4:
    case __NR_mq_timedreceive:
        return blocks(arguments[0], POLLIN);
    case __NR_write:
    case __NR_writev:
    case __NR_connect:
    case __NR_mq_timedsend:
        return blocks(arguments[0], POLLOUT);
    case __NR_recvfrom:
    case __NR_recvmmsg:
        return !(arguments[3] & MSG_DONTWAIT) && blocks(arguments[0], POLLIN);
    case __NR_recvmsg:
        return !(arguments[2] & MSG_DONTWAIT) && blocks(arguments[0], POLLIN);
    case __NR_sendto:
        return !(arguments[3] & MSG_DONTWAIT) && blocks(arguments[0], POLLOUT);
    case __NR_sendmsg:
        return !(arguments[2] & MSG_DONTWAIT) && blocks(arguments[0], POLLOUT);
    case __NR_wait4:
        return !(arguments[2] & WNOHANG);
    case __NR_waitid:
        return !(arguments[3] & WNOHANG);
    case __NR_flock:
        return !(arguments[1] & (LOCK_NB | LOCK_UN));
    case __NR_fcntl:
        return (int)arguments[1] == F_SETLKW || (int)arguments[1] == F_OFD_SETLKW;
    case __NR_futex:
        return ((int)arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;
    default:
        return false;
    }
}

/* A thread that was wound back looks just like one that is about to make its call for the first
 * time. So only a call that would wait is failed: the signal might as well have come during it. */
void interrupt_restarted_call(handler_call call)
{
    if (!is_signal_return((uintptr_t)call.return_address))
        return;
    mcontext_t *machine = interrupted_registers((uintptr_t)call.stack_pointer);
    if (is_instruction_at(machine->pc, SUPERVISOR_CALL) && interrupts_calls(call.number) &&
        would_wait(machine->regs[8], machine->regs)) {
        machine->pc += sizeof(uint32_t);
        machine->regs[0] = (unsigned long long)-EINTR;
    }
}
#endif
