/* The loader finds an object's symbol table through a pointer in the private part of its link map.
 * We point that at a copy in which the allocation functions have our addresses. So no protection
 * changes, which a sandbox might refuse, and dlopen needs no wrapper, which would hide its caller
 * and so the caller's RUNPATH. */
#include "preload/redirect.h"

#include <errno.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/single_threaded.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/vm.h"
#include "preload/rivals.h"

#define WORDS_TO_SEARCH 32 /* of a link map, which has over a hundred */
#define PREFIX_SIZE     18

typedef const ElfW(Dyn) * entry_pointer;

typedef struct {
    ElfW(Dyn) entry;
    ElfW(Sym) symbols[];
} table_copy;

/* Adds zero to it in the kernel, which answers EFAULT where we would take a signal. */
static bool is_writable(void *word)
{
    return KERNEL(futex, word, FUTEX_WAKE_OP_PRIVATE, 0, 0, word,
                  FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)) != -EFAULT;
}

/* It is in an array of pointers to the dynamic section's entries, indexed by their tags. */
static entry_pointer *loaders_pointer_to_symbols(loaded_object *object)
{
    entry_pointer symbols = object_entry(object, DT_SYMTAB);
    entry_pointer names = object_entry(object, DT_STRTAB);
    entry_pointer *by_tag = (entry_pointer *)(object + 1);
    for (int i = 0; i < WORDS_TO_SEARCH; i++, by_tag++)
        if (by_tag[DT_SYMTAB] == symbols && by_tag[DT_STRTAB] == names)
            return is_writable(&by_tag[DT_SYMTAB]) ? &by_tag[DT_SYMTAB] : NULL;
    return NULL;
}

static bool starts_with_any(const char *name, const char (*prefixes)[PREFIX_SIZE], size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (name[0] == prefixes[i][0] && name_starts_with(name, prefixes[i]))
            return true;
    return false;
}

/* Our wrapper would call that one, which would look for libc's and find ours again. */
static bool is_wrapped_behind_us(const char *name, loaded_object *libc)
{
    OBJECTS_FOR_EACH(object, object_of_roost(), libc)
        if (object_symbol(object, name, ANY_VERSION) && !object_is_a_roost(object))
            return true;
    return false;
}

/* Beside the allocation functions, the wrappers that the heap cannot do without. */
static bool is_redirected(const char *name, loaded_object *object, loaded_object *libc)
{
    static const char allocating[][PREFIX_SIZE] = {
        "__libc_",  "aligned_alloc",  "calloc",  "cfree",   "free",   "mall",
        "memalign", "posix_memalign", "pvalloc", "realloc", "valloc",
    };
    static const char wrapped[][PREFIX_SIZE] = {"__register_atfork", "chroot", "popen", "prctl",
                                                "syscall"};
    if (starts_with_any(name, allocating, COUNT_OF(allocating)))
        return true;
    if (object != libc)
        return !object_symbol(libc, name, ANY_VERSION);
    return starts_with_any(name, wrapped, COUNT_OF(wrapped)) && !is_wrapped_behind_us(name, libc);
}

static void give_our_addresses(loaded_object *object, ElfW(Sym) * copies)
{
    loaded_object *roost = object_of_roost();
    loaded_object *libc = object_of_libc();
    elf_symbol *originals = object_table(object, DT_SYMTAB);
    elf_symbol *ours = object_table(roost, DT_SYMTAB);
    const char *names = object_table(roost, DT_STRTAB);
    for (elf_symbol *end = ours + object_symbol_count(roost); ours < end; ours++) {
        if (ours->st_shndx == SHN_UNDEF || ELF64_ST_TYPE(ours->st_info) != STT_FUNC)
            continue;
        const char *name = names + ours->st_name;
        elf_symbol *theirs =
            is_redirected(name, object, libc) ? object_symbol(object, name, ANY_VERSION) : NULL;
        if (!theirs)
            continue;
        ElfW(Sym) *copy = &copies[theirs - originals];
        copy->st_info = ELF64_ST_INFO(ELF64_ST_BIND(theirs->st_info), STT_FUNC);
        copy->st_value = roost->l_addr + ours->st_value - object->l_addr;
        copy->st_size = 0;
    }
}

static void redirect(loaded_object *object)
{
    entry_pointer *pointer = loaders_pointer_to_symbols(object);
    elf_symbol *originals = object_table(object, DT_SYMTAB);
    size_t bytes = object_symbol_count(object) * sizeof *originals;
    table_copy *copy = pointer ? vm_map(round_up(sizeof *copy + bytes, vm_page_size()), 1) : NULL;
    if (!copy)
        return;
    memcpy(copy->symbols, originals, bytes);
    give_our_addresses(object, copy->symbols);
    copy->entry = **pointer;
    copy->entry.d_un.d_ptr += (uintptr_t)copy->symbols - (uintptr_t)originals;
    __atomic_store_n(pointer, &copy->entry, __ATOMIC_RELEASE); /* the loader follows it to read */
}

static bool is_call_to_loader(const char *name)
{
    return name_starts_with(name, "dl") && (name_is(name, "dlopen") || name_is(name, "dlmopen") ||
                                            name_is(name, "dlsym") || name_is(name, "dlvsym"));
}

/* A program that cannot ask the loader for anything is spared the copy. */
static bool program_may_call_loader(void)
{
    if (!__libc_single_threaded)
        return true; /* the list of objects may be changing */
    OBJECTS_FOR_EACH(object, object_of_program(), NULL)
        if (object->l_ld != _DYNAMIC && object_imports(object, is_call_to_loader))
            return true;
    return false;
}

void redirect_allocators(void)
{
    static atomic_bool done;
    if (atomic_exchange(&done, true) || !program_may_call_loader())
        return;
    if (!roost_precedes_libc() || object_is_a_roost(rival_ahead()) || rival_must_serve())
        return;
    redirect(object_of_libc());
    loaded_object *displaced = rival_displaced();
    if (displaced)
        redirect(displaced);
}

/* dlsym need not allocate. */
__attribute__((constructor)) static void redirect_on_load(void)
{
    redirect_allocators();
}
