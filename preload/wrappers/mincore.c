/* libunwind tries mincore as it starts, and does without it if it fails. */
#include "alloc/sys/kernel.h"
#include "gc/inspect/unwind.h"
#include "preload/wrappers/next.h"

PUBLIC int wrapper_mincore(void *start, size_t size, unsigned char *states) __asm__("mincore");
int wrapper_mincore(void *start, size_t size, unsigned char *states)
{
    if (is_relocated() && unwind_is_starting())
        return kernel_succeeded(KERNEL(mincore, start, size, states)) ? 0 : -1;
    return NEXT(wrapper_mincore, mincore)(start, size, states);
}
