/* The list only grows, by compare-and-swap. The loader is asked through _dl_find_object, which
 * takes no lock: the holder of the loader's may be waiting for a lock of malloc's caller. */
#include "gc/inspect/stack_module.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/vm.h"
#include "gc/heap/collector_lock.h"
#include "gc/heap/metadata.h"
#include "gc/roots/objects.h"

#define PATH_ROOM (2 * (size_t)PATH_MAX)

/* struct dl_find_object, which older headers lack. */
typedef struct {
    uint64_t flags;
    void *start, *end;
    const struct link_map *map;
    const void *unwind_index;
    uint64_t reserved[7];
} glibc_object;

typedef struct {
    const char *name;
    uintptr_t bias;
    const void *unwind_index;
    const ElfW(Ehdr) * head; /* but for a permanent one, which may be mapped in pieces */
} loaded_object;

static struct {
    _Atomic(stack_module *) newest;
    int (*find_object)(uintptr_t address, glibc_object *found); /* NULL before glibc 2.35 */
} modules;

static THREAD_LOCAL unsigned holds_on_fork;

void stack_hold_off_fork(void)
{
    if (holds_on_fork++ > 0)
        return;
    while (!objects_enter_loader()) {
        collector_lock();
        collector_unlock();
    }
}

void stack_allow_fork(void)
{
    if (--holds_on_fork == 0)
        objects_leave_loader();
}

const stack_module *stack_module_newest(void)
{
    return modules.newest;
}

/* ---- Describing a module */

static void read_segments(stack_module *m, const ElfW(Phdr) * segments, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (segments[i].p_type == PT_GNU_EH_FRAME)
            m->unwind_index = (void *)(m->bias + segments[i].p_vaddr);
    for (const ElfW(Phdr) *segment = segments; segment < segments + count; segment++) {
        char *start = (char *)(m->bias + segment->p_vaddr);
        span range = {start, start + segment->p_memsz};
        if (segment->p_type == PT_LOAD && span_holds(range, m->unwind_index))
            m->unwind_segment = range;
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X))
            continue;
        if (!m->code.start) {
            m->code.start = start;
            m->code_offset = segment->p_offset;
        }
        m->code.end = range.end;
    }
}

/* The loader has no name for the executable, and keeps a relative one as it was given. */
static const char *path_of(const char *name, char path[static PATH_ROOM])
{
    if (!name[0]) {
        long length = KERNEL(readlinkat, AT_FDCWD, "/proc/self/exe", path, PATH_MAX);
        path[length > 0 ? length : 0] = '\0';
        if (length > 0)
            return path;
        name = (const char *)getauxval(AT_EXECFN) ?: "";
    }
    long length = name[0] != '/' && strchr(name, '/') ? KERNEL(getcwd, path, PATH_MAX) : 0;
    if (length <= 0)
        return name;
    path[length - 1] = '/';
    *stpncpy(path + length, name + (strncmp(name, "./", 2) ? 0 : 2), PATH_MAX - 1) = '\0';
    return path;
}

static stack_module *describe(const char *name, uintptr_t bias, const ElfW(Phdr) * segments,
                              size_t count)
{
    char *room = metadata_alloc(PATH_ROOM);
    const char *path = room ? path_of(name, room) : name;
    size_t path_size = strlen(path) + 1;
    size_t name_size = strlen(name) + 1;
    stack_module *m = metadata_alloc_zeroed(sizeof *m + path_size + name_size);
    if (m) {
        m->bias = bias;
        read_segments(m, segments, count);
        memcpy(m->path, path, path_size);
        m->loader_name = memcpy(m->path + path_size, name, name_size);
        KERNEL(newfstatat, AT_FDCWD, path, &m->file, 0);
    }
    metadata_free(room);
    return m;
}

static bool add_if_newest_is(stack_module *older, stack_module *m)
{
    m->older = older;
    m->number = older ? older->number + 1 : 1;
    return atomic_compare_exchange_strong(&modules.newest, &older, m);
}

static int add_permanent(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    stack_module *m =
        describe(object->dlpi_name, object->dlpi_addr, object->dlpi_phdr, object->dlpi_phnum);
    if (m) {
        m->permanent = true;
        add_if_newest_is(modules.newest, m); /* nobody takes a stack yet */
    }
    return 0;
}

void stack_modules_start(void)
{
    modules.find_object = dlsym(RTLD_DEFAULT, "_dl_find_object");
    (void)dlerror();
    dl_iterate_phdr(add_permanent, NULL);
}

/* ---- Asking the loader */

typedef struct {
    uintptr_t address;
    loaded_object *found;
} search;

static int try_object(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    search *job = context;
    loaded_object *found = job->found;
    *found = (loaded_object){.name = object->dlpi_name, .bias = object->dlpi_addr};
    bool holds_address = false;
    for (const ElfW(Phdr) *segment = object->dlpi_phdr;
         segment < object->dlpi_phdr + object->dlpi_phnum; segment++) {
        uintptr_t start = found->bias + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            found->unwind_index = (void *)start;
        if (segment->p_type == PT_LOAD && !found->head)
            found->head = (void *)start;
        holds_address |= segment->p_type == PT_LOAD && job->address - start < segment->p_memsz;
    }
    return holds_address;
}

static bool find_under_loaders_lock(uintptr_t address, loaded_object *found)
{
    for (const stack_module *m = modules.newest; m; m = m->older) {
        if (m->permanent && span_holds(m->code, (void *)address)) {
            *found = (loaded_object){m->loader_name, m->bias, m->unwind_index, (void *)m->head};
            return true;
        }
    }
    stack_hold_off_fork();
    int result = dl_iterate_phdr(try_object, &(search){address, found});
    stack_allow_fork();
    return result != 0;
}

/* The answer lasts, since nobody unloads code that a thread is running. */
static bool find_object(uintptr_t address, loaded_object *found)
{
    if (!modules.find_object)
        return find_under_loaders_lock(address, found);
    glibc_object object;
    if (modules.find_object(address, &object) != 0 || !object.map)
        return false;
    *found =
        (loaded_object){object.map->l_name, object.map->l_addr, object.unwind_index, object.start};
    return true;
}

static bool is_same(const stack_module *m, const loaded_object *object)
{
    return m->bias == object->bias && m->unwind_index == object->unwind_index &&
           strcmp(m->loader_name, object->name) == 0 &&
           (m->permanent || memcmp(m->head, object->head, sizeof m->head) == 0);
}

bool stack_module_is_at(const stack_module *m, uintptr_t address)
{
    loaded_object object;
    return m->permanent || (find_object(address, &object) && is_same(m, &object));
}

static stack_module *describe_mortal(const loaded_object *object)
{
    const ElfW(Ehdr) *head = object->head;
    if (memcmp(head->e_ident, ELFMAG, SELFMAG) != 0)
        return NULL;
    const ElfW(Phdr) *segments = (const void *)((const char *)head + head->e_phoff);
    if (!vm_is_readable((span){(char *)segments, (char *)(segments + head->e_phnum)}))
        return NULL;
    stack_module *m = describe(object->name, object->bias, segments, head->e_phnum);
    if (m) {
        m->unwind_index = object->unwind_index;
        memcpy(m->head, head, sizeof m->head);
    }
    return m;
}

static const stack_module *find_or_add(const loaded_object *object)
{
    for (;;) {
        stack_module *newest = modules.newest;
        for (const stack_module *m = newest; m; m = m->older)
            if (is_same(m, object))
                return m;
        stack_module *fresh = describe_mortal(object);
        if (!fresh || add_if_newest_is(newest, fresh))
            return fresh;
        metadata_free(fresh);
    }
}

const stack_module *stack_module_at(uintptr_t address)
{
    loaded_object object;
    const stack_module *m = find_object(address, &object) ? find_or_add(&object) : NULL;
    return m && span_holds(m->code, (void *)address) ? m : NULL;
}
