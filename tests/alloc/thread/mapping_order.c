/* The kernel orders one thread's munmap before another's mmap of the same addresses, but TSan
 * cannot see that through raw system calls. Linked with --wrap, this shows it that order. */
#include <pthread.h>

#include "alloc/sys/kernel.h"

__typeof__(kernel_call) __real_kernel_call, __wrap_kernel_call;

long __wrap_kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    static pthread_mutex_t address_space = PTHREAD_MUTEX_INITIALIZER;
    if (number != SYS_mmap && number != SYS_munmap && number != SYS_mremap)
        return __real_kernel_call(number, a, b, c, d, e, f);
    pthread_mutex_lock(&address_space);
    long result = __real_kernel_call(number, a, b, c, d, e, f);
    pthread_mutex_unlock(&address_space);
    return result;
}
