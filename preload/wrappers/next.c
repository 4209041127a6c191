/* Searches the objects loaded after us. dlsym would wait for a constructor that dlopen is running,
 * which may be waiting for our caller. No lock is needed up to libc, as nothing that was loaded
 * with the program is ever unloaded. */
#include "preload/wrappers/next.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/syscall.h>

#define OLD_VERSION 0x8000

typedef struct {
    uint32_t buckets, first_symbol, filter_words, filter_shift;
    ElfW(Addr) filter[];
} gnu_hash_table;

typedef struct {
    uint32_t buckets, symbols;
    uint32_t firsts[];
} sysv_hash_table;

static const void *table_of(const struct link_map *object, ElfW(Sxword) tag)
{
    for (const ElfW(Dyn) *entry = object->l_ld; entry->d_tag != DT_NULL; entry++) {
        ElfW(Addr) address = entry->d_un.d_ptr; /* relocated, unless the section is read-only */
        if (entry->d_tag == tag)
            return (void *)(address < object->l_addr ? object->l_addr + address : address);
    }
    return NULL;
}

typedef const ElfW(Sym) elf_symbol;

/* The object's symbol of that index, if it is the current definition of `name`. */
static elf_symbol *definition_at(const struct link_map *object, uint32_t index, const char *name)
{
    elf_symbol *symbol = (elf_symbol *)table_of(object, DT_SYMTAB) + index;
    const ElfW(Versym) *versions = table_of(object, DT_VERSYM);
    const char *names = table_of(object, DT_STRTAB);
    if (symbol->st_shndx == SHN_UNDEF || (versions && versions[index] & OLD_VERSION))
        return NULL;
    return strcmp(names + symbol->st_name, name) == 0 ? symbol : NULL;
}

static elf_symbol *find_by_gnu_hash(const struct link_map *object, const gnu_hash_table *table,
                                    const char *name)
{
    uint32_t hash = 5381;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;

    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_words);
    const uint32_t *hashes = buckets + table->buckets; /* the last of a bucket is odd */
    for (uint32_t i = buckets[hash % table->buckets]; i != 0; i++) {
        uint32_t its_hash = hashes[i - table->first_symbol];
        elf_symbol *symbol = (its_hash | 1) == (hash | 1) ? definition_at(object, i, name) : NULL;
        if (symbol || its_hash & 1)
            return symbol;
    }
    return NULL;
}

static elf_symbol *find_by_sysv_hash(const struct link_map *object, const sysv_hash_table *table,
                                     const char *name)
{
    uint32_t hash = 0;
    for (const char *letter = name; *letter; letter++) {
        hash = hash * 16 + (unsigned char)*letter;
        hash = (hash ^ (hash >> 28 << 4)) & 0x0fffffff;
    }

    const uint32_t *successors = table->firsts + table->buckets;
    elf_symbol *symbol = NULL;
    for (uint32_t i = table->firsts[hash % table->buckets]; i != 0 && !symbol; i = successors[i])
        symbol = definition_at(object, i, name);
    return symbol;
}

static elf_symbol *symbol_in(const struct link_map *object, const char *name)
{
    const gnu_hash_table *gnu = table_of(object, DT_GNU_HASH);
    if (gnu)
        return gnu->buckets ? find_by_gnu_hash(object, gnu, name) : NULL;
    const sysv_hash_table *sysv = table_of(object, DT_HASH);
    return sysv && sysv->buckets ? find_by_sysv_hash(object, sysv, name) : NULL;
}

/* NULL if it takes the loader to tell. */
static void *search(const char *name)
{
    const struct link_map *object = _r_debug.r_map;
    while (object && object->l_ld != _DYNAMIC)
        object = object->l_next;
    while (object && (object = object->l_next)) {
        elf_symbol *symbol = symbol_in(object, name);
        if (symbol && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC)
            return (void *)(object->l_addr + symbol->st_value);
        if (symbol)
            break;
    }
    return NULL;
}

static long unavailable(void)
{
    errno = ENOSYS;
    return -1;
}

NOINLINE static void *look_up(const char *name)
{
    void *found = search(name);
    if (!found)
        found = dlsym(RTLD_NEXT, name);
    return found ? found : (void *)unavailable;
}

/* ---- Before we are relocated. Nothing here may call libc or set errno. */

const volatile void *volatile own_address = &own_address;

static long bare_call(long number, long a, long b, long c)
{
    long result = -1;
#if defined(__x86_64__)
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "0"(number), "D"(a), "S"(b), "d"(c)
                     : "rcx", "r11", "memory");
#elif defined(__aarch64__)
    __asm__ volatile("mov x8, %1; mov x0, %2; mov x1, %3; mov x2, %4; svc 0; mov %0, x0"
                     : "=r"(result)
                     : "r"(number), "r"(a), "r"(b), "r"(c)
                     : "x0", "x1", "x2", "x8", "memory");
#endif
    return result < 0 ? -1 : result;
}

static long bare_read(int file, void *bytes, size_t size)
{
    return bare_call(SYS_read, file, (long)bytes, (long)size);
}

static long bare_read_checked(int file, void *bytes, size_t size, size_t room)
{
    if (size > room)
        __builtin_trap();
    return bare_read(file, bytes, size);
}

static long bare_write(int file, const void *bytes, size_t size)
{
    return bare_call(SYS_write, file, (long)bytes, (long)size);
}

static long bare_close(int file)
{
    return bare_call(SYS_close, file, 0, 0);
}

static long bare_failure(void)
{
    return -1;
}

static bool same_name(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    return *a == *b;
}

/* Not a table, whose pointers would need relocating. */
static void *bare_definition(const char *name)
{
    if (same_name(name, "read"))
        return bare_read;
    if (same_name(name, "__read_chk"))
        return bare_read_checked;
    if (same_name(name, "write"))
        return bare_write;
    return same_name(name, "close") ? (void *)bare_close : (void *)bare_failure;
}

void *next_definition(const char *name, void *_Atomic *cache)
{
    if (!is_relocated())
        return bare_definition(name);
    void *found = look_up(name);
    STORE_RELAXED(*cache, found);
    return found;
}
