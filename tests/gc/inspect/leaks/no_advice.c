/* Preloaded, it keeps a program from discarding its own pointers with madvise. */
#include <sys/mman.h>

int madvise(void *start, size_t length, int advice)
{
    (void)start, (void)length, (void)advice;
    return 0;
}
