/* mlockall makes every mapping resident, so the heap first lets go of its unused addresses. */
#include <sys/mman.h>

#include "alloc/pages/mapping.h"
#include "alloc/thread/lifecycle.h"
#include "alloc/thread/trim.h"
#include "preload/wrappers/next.h"

PUBLIC int wrapper_mlockall(int flags) __asm__("mlockall");
int wrapper_mlockall(int flags)
{
    heap_start();
    if (flags & MCL_CURRENT)
        alloc_relieve(ALL_PAGES, 0);
    int result = NEXT(wrapper_mlockall, mlockall)(flags);
    if (result == 0)
        mappings_expect_locking();
    return result;
}
