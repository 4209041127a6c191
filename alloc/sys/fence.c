/* membarrier has every running thread make its stores visible. So does time, which needs no call
 * that a filter could kill for: a store waits in its processor's buffer for microseconds at most,
 * and not at all once its thread is interrupted or switched out. */
#include "alloc/sys/fence.h"

#include <errno.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/single_threaded.h>
#include <time.h>

#include "alloc/sys/base.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/kernel.h"

#define DRAIN_NS NS_PER_MS
#define FEW_WAITS                                                                                  \
    16 /* cost less than registering for membarrier, which waits for the whole kernel */

uint64_t fence_begin(void)
{
    atomic_thread_fence(memory_order_seq_cst);
    return clock_ns();
}

bool fence_has_passed(uint64_t began_ns)
{
    return __libc_single_threaded || clock_ns() > began_ns + DRAIN_NS + clock_lag_ns();
}

static bool interrupt_running_threads(void)
{
    static atomic_uint waits;
    if ((waits < FEW_WAITS && ++waits) || kernel_has_inherited_filter())
        return false;
    long result = KERNEL(membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    if (result == -EPERM && KERNEL(membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) == 0)
        result = KERNEL(membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    return result == 0;
}

/* It needs no clock, which a sandbox may have taken away. */
static bool sleep_until_drained(void)
{
    unsigned never_changes = 0;
    struct timespec drain = {.tv_nsec = DRAIN_NS};
    return KERNEL(futex, &never_changes, FUTEX_WAIT_PRIVATE, 0, &drain) == -ETIMEDOUT;
}

void fence_await(uint64_t began_ns)
{
    while (!fence_has_passed(began_ns) && !interrupt_running_threads() && !sleep_until_drained())
        continue;
}
