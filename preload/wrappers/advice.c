/* In every mode, since a freed block is reused in all of them. */
#include "preload/wrappers/advice.h"

#include <sys/syscall.h>

#include "alloc/pages/advice.h"
#include "alloc/sys/vm.h"
#include "preload/wrappers/next.h"

static lasting_advice lasting_part_of(int advice)
{
    switch (advice) {
    case MADV_DONTFORK:
        return ADVICE_DONTFORK;
    case MADV_WIPEONFORK:
        return ADVICE_WIPEONFORK;
    case MADV_GUARD_INSTALL:
        return ADVICE_GUARD;
    case MADV_NOHUGEPAGE:
        return ADVICE_NOHUGEPAGE;
    default:
        return 0;
    }
}

void advice_before_call(long number, long a, long b, long c, long d)
{
    lasting_advice advice = number == SYS_madvise ? lasting_part_of((int)c) : 0;
    if (number == SYS_pkey_mprotect && (int)d > 0)
        advice = ADVICE_KEY;
    if (advice && is_relocated())
        advice_note((span){(char *)a, (char *)((uintptr_t)a + (size_t)b)}, advice);
}

PUBLIC int wrapper_madvise(void *start, size_t size, int advice) __asm__("madvise");
int wrapper_madvise(void *start, size_t size, int advice)
{
    advice_before_call(SYS_madvise, (long)start, (long)size, advice, 0);
    return NEXT(wrapper_madvise, madvise)(start, size, advice);
}

PUBLIC int wrapper_pkey_mprotect(void *start, size_t size, int protection,
                                 int key) __asm__("pkey_mprotect");
int wrapper_pkey_mprotect(void *start, size_t size, int protection, int key)
{
    advice_before_call(SYS_pkey_mprotect, (long)start, (long)size, protection, key);
    return NEXT(wrapper_pkey_mprotect, pkey_mprotect)(start, size, protection, key);
}
