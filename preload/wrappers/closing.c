/* A program that closes every descriptor is kept from closing the one that our report needs. */
#include <limits.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "preload/wrappers/next.h"

WRAPPER(int, close, (int file), (file))
{
    if (file < 0 || output_descriptor_among((unsigned)file, (unsigned)file) < 0)
        return next(file);
    return 0;
}

WRAPPER(int, close_range, (unsigned first, unsigned last, int flags), (first, last, flags))
{
    int ours = output_descriptor_among(first, last);
    if (ours < 0)
        return next(first, last, flags);
    unsigned spared = (unsigned)ours;
    if (first < spared && next(first, spared - 1, flags) != 0)
        return -1;
    return spared < last ? next(spared + 1, last, flags) : 0;
}

PUBLIC void wrapper_closefrom(int first) __asm__("closefrom");
void wrapper_closefrom(int first)
{
    first = first < 0 ? 0 : first;
    int ours = collector_is_on() ? output_descriptor_among((unsigned)first, UINT_MAX) : -1;
    for (; first <= ours; first++)
        if (first != ours)
            KERNEL(close, first);
    NEXT(wrapper_closefrom, closefrom)(first);
}
