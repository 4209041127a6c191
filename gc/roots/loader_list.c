/* glibc does not publish the lock. It is the recursive mutex in the loader's data that this thread
 * holds once more with each nested call of dl_iterate_phdr. */
#include "gc/roots/loader_list.h"

#include <pthread.h>

#include "alloc/sys/vm.h"
#include "gc/heap/metadata.h"

static pthread_mutex_t *_Atomic list_lock;
static vector half_unloaded; /* the addresses of their names, which nobody will now free */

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

/* ---- In a child */

static bool is_mapped(const struct dl_phdr_info *object)
{
    const ElfW(Phdr) *segments = object->dlpi_phdr;
    if (!vm_is_readable((span){(char *)segments, (char *)(segments + object->dlpi_phnum)}))
        return false;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        char *start = (char *)(object->dlpi_addr + segments[i].p_vaddr);
        if (segments[i].p_type == PT_LOAD && segments[i].p_memsz > 0)
            return vm_is_mapped((span){start, start + 1});
    }
    return false; /* something else has been mapped in its place */
}

bool loader_list_is_half_unloaded(const struct dl_phdr_info *object)
{
    const char *const *names = half_unloaded.items;
    for (size_t i = 0; i < half_unloaded.count; i++)
        if (names[i] == object->dlpi_name)
            return true;
    return false;
}

static int note_if_half_unloaded(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    if (loader_list_is_half_unloaded(object) || is_mapped(object))
        return 0;
    const char **name = vector_append(&half_unloaded, sizeof *name);
    if (name)
        *name = object->dlpi_name;
    return 0;
}

/* They are noted at once, before their addresses are used again. */
void loader_list_recover_in_child(void)
{
    if (!list_lock || !list_lock->__data.__lock)
        return;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(list_lock, &attributes);
    dl_iterate_phdr(note_if_half_unloaded, NULL);
}
