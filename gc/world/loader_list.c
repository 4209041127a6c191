/* glibc does not publish the lock. It is the recursive mutex in the loader's data that this thread
 * holds once more with each nested call of dl_iterate_phdr. */
#include "gc/world/loader_list.h"

#include <link.h>
#include <pthread.h>
#include <time.h>

#include "alloc/sys/base.h"

#define PATIENCE_NS   1000000
#define NS_PER_SECOND 1000000000

static pthread_mutex_t *_Atomic list_lock;

static int read_depth(struct dl_phdr_info *object, size_t size, void *mutex)
{
    (void)object, (void)size;
    return (int)((volatile pthread_mutex_t *)mutex)->__data.__count;
}

static void search(span data)
{
    const size_t step = _Alignof(pthread_mutex_t);
    for (char *at = align_up(data.start, step);
         !list_lock && at + sizeof(pthread_mutex_t) <= data.end; at += step) {
        pthread_mutex_t *mutex = (pthread_mutex_t *)at;
        if (mutex->__data.__kind != PTHREAD_MUTEX_RECURSIVE || !mutex->__data.__owner)
            continue;
        int depth = read_depth(NULL, 0, mutex);
        if (depth > 0 && dl_iterate_phdr(read_depth, mutex) - 1 == depth &&
            read_depth(NULL, 0, mutex) == depth)
            list_lock = mutex;
    }
}

static int search_if_loader(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    for (size_t i = 0; object->dlpi_addr == _r_debug.r_ldbase && i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        char *start = (char *)(object->dlpi_addr + segment->p_vaddr);
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
            search((span){start, start + segment->p_memsz});
    }
    return list_lock != NULL;
}

void loader_list_find_lock(void)
{
    dl_iterate_phdr(search_if_loader, NULL);
}

bool loader_list_lock_is_known(void)
{
    return list_lock != NULL;
}

bool loader_list_try_lock(void)
{
    struct timespec deadline = {0};
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += PATIENCE_NS;
    deadline.tv_sec += deadline.tv_nsec / NS_PER_SECOND;
    deadline.tv_nsec %= NS_PER_SECOND;
    return pthread_mutex_timedlock(list_lock, &deadline) == 0;
}

void loader_list_unlock(void)
{
    pthread_mutex_unlock(list_lock);
}

void loader_list_reset_in_child(void)
{
    *list_lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
}
