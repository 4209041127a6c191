/* Follows the loader's list, and searches either kind of hash table. */
#include "preload/wrappers/link_map.h"

#define OLD_VERSION 0x8000

typedef struct {
    uint32_t buckets, first_symbol, filter_words, filter_shift;
    ElfW(Addr) filter[];
} gnu_hash_table;

typedef struct {
    uint32_t buckets, symbols;
    uint32_t firsts[];
} sysv_hash_table;

typedef struct {
    loaded_object *object;
    const char *name;
    symbol_version version;
} query;

const ElfW(Dyn) * object_entry(loaded_object *object, ElfW(Sxword) tag)
{
    for (const ElfW(Dyn) *entry = object->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry;
    return NULL;
}

static size_t distance(uintptr_t a, uintptr_t b)
{
    return max_size(a, b) - min_size(a, b);
}

const void *object_table(loaded_object *object, ElfW(Sxword) tag)
{
    const ElfW(Dyn) *entry = object_entry(object, tag);
    if (!entry)
        return NULL;
    /* The loader has relocated it unless the section is read-only, as the vDSO's is. Either way
     * the table is before the section or near it. Valgrind loads a program so low that it matters
     * which is asked first. */
    uintptr_t as_is = entry->d_un.d_ptr;
    uintptr_t moved = as_is + object->l_addr;
    uintptr_t section = (uintptr_t)object->l_ld;
    if (object->l_addr <= as_is && as_is <= section)
        return (void *)as_is;
    return (void *)(distance(moved, section) < distance(as_is, section) ? moved : as_is);
}

static elf_symbol *match_at(const query *wanted, uint32_t index)
{
    elf_symbol *symbol = (elf_symbol *)object_table(wanted->object, DT_SYMTAB) + index;
    const ElfW(Versym) *versions = object_table(wanted->object, DT_VERSYM);
    const char *names = object_table(wanted->object, DT_STRTAB);
    bool is_old = versions && versions[index] & OLD_VERSION;
    if (symbol->st_shndx == SHN_UNDEF || (is_old && wanted->version == CURRENT_VERSION))
        return NULL;
    return name_is(names + symbol->st_name, wanted->name) ? symbol : NULL;
}

static const uint32_t *buckets_of(const gnu_hash_table *table)
{
    return (const uint32_t *)(table->filter + table->filter_words);
}

/* It is odd for the last symbol of a bucket. */
static uint32_t hash_at(const gnu_hash_table *table, uint32_t index)
{
    return buckets_of(table)[table->buckets + index - table->first_symbol];
}

static elf_symbol *find_by_gnu_hash(const gnu_hash_table *table, const query *wanted)
{
    uint32_t hash = 5381;
    for (const char *letter = wanted->name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;

    for (uint32_t i = buckets_of(table)[hash % table->buckets]; i != 0; i++) {
        uint32_t its_hash = hash_at(table, i);
        elf_symbol *symbol = (its_hash | 1) == (hash | 1) ? match_at(wanted, i) : NULL;
        if (symbol || its_hash & 1)
            return symbol;
    }
    return NULL;
}

static elf_symbol *find_by_sysv_hash(const sysv_hash_table *table, const query *wanted)
{
    uint32_t hash = 0;
    for (const char *letter = wanted->name; *letter; letter++) {
        hash = hash * 16 + (unsigned char)*letter;
        hash = (hash ^ (hash >> 28 << 4)) & 0x0fffffff;
    }

    const uint32_t *successors = table->firsts + table->buckets;
    elf_symbol *symbol = NULL;
    for (uint32_t i = table->firsts[hash % table->buckets]; i != 0 && !symbol; i = successors[i])
        symbol = match_at(wanted, i);
    return symbol;
}

elf_symbol *object_symbol(loaded_object *object, const char *name, symbol_version version)
{
    query wanted = {object, name, version};
    const gnu_hash_table *gnu = object_table(object, DT_GNU_HASH);
    if (gnu)
        return gnu->buckets ? find_by_gnu_hash(gnu, &wanted) : NULL;
    const sysv_hash_table *sysv = object_table(object, DT_HASH);
    return sysv && sysv->buckets ? find_by_sysv_hash(sysv, &wanted) : NULL;
}

void *object_function(loaded_object *object, const char *name)
{
    elf_symbol *symbol = object ? object_symbol(object, name, CURRENT_VERSION) : NULL;
    bool is_function = symbol && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC;
    return is_function ? (void *)(object->l_addr + symbol->st_value) : NULL;
}

/* One more than the highest index that a table of relocations names. */
static size_t symbols_named(loaded_object *object, ElfW(Sxword) table_tag, ElfW(Sxword) size_tag)
{
    const ElfW(Rela) *relocations = object_table(object, table_tag);
    size_t count =
        relocations ? object_entry(object, size_tag)->d_un.d_val / sizeof *relocations : 0;
    size_t named = 0;
    for (size_t i = 0; i < count; i++)
        named = max_size(named, ELF64_R_SYM(relocations[i].r_info) + 1);
    return named;
}

size_t object_symbol_count(loaded_object *object)
{
    const gnu_hash_table *gnu = object_table(object, DT_GNU_HASH);
    if (!gnu) {
        const sysv_hash_table *sysv = object_table(object, DT_HASH);
        return sysv ? sysv->symbols : 0;
    }
    uint32_t last = 0;
    for (uint32_t bucket = gnu->buckets; last == 0 && bucket > 0; bucket--)
        last = buckets_of(gnu)[bucket - 1];
    if (last == 0) /* GNU ld does not then say how many symbols are left out of the table */
        return max_size(symbols_named(object, DT_JMPREL, DT_PLTRELSZ),
                        symbols_named(object, DT_RELA, DT_RELASZ));
    while (!(hash_at(gnu, last) & 1))
        last++;
    return last + 1;
}

/* Imports come before what is hashed, but for functions whose addresses are in a program that is
 * not position-independent. */
static size_t end_of_imports(loaded_object *object)
{
    const gnu_hash_table *gnu = object_table(object, DT_GNU_HASH);
    bool is_known = gnu && gnu->first_symbol > 1 && object->l_addr != 0;
    return is_known ? gnu->first_symbol : object_symbol_count(object);
}

bool object_imports(loaded_object *object, bool (*test)(const char *name))
{
    elf_symbol *symbols = object_table(object, DT_SYMTAB);
    const char *names = object_table(object, DT_STRTAB);
    size_t end = end_of_imports(object);
    for (size_t i = 1; i < end; i++)
        if (symbols[i].st_shndx == SHN_UNDEF && test(names + symbols[i].st_name))
            return true;
    return false;
}

loaded_object *object_of_program(void)
{
    return _r_debug.r_map;
}

loaded_object *object_of_roost(void)
{
    OBJECTS_FOR_EACH(object, object_of_program(), NULL)
        if (object->l_ld == _DYNAMIC)
            return object;
    return NULL;
}

static loaded_object *first_with(const char *name, loaded_object *from)
{
    OBJECTS_FOR_EACH(object, from, NULL)
        if (object_symbol(object, name, CURRENT_VERSION))
            return object;
    return NULL;
}

bool object_is_a_roost(loaded_object *object)
{
    return object && object_symbol(object, "roost_instance", CURRENT_VERSION);
}

loaded_object *object_after_roost_with(const char *name)
{
    loaded_object *object = object_of_roost();
    while (object_is_a_roost(object))
        object = first_with(name, object->l_next);
    return object;
}

loaded_object *object_of_libc(void)
{
    return first_with("gnu_get_libc_version", object_of_program());
}

bool roost_precedes_libc(void)
{
    OBJECTS_FOR_EACH(object, object_of_program(), object_of_libc())
        if (object->l_ld == _DYNAMIC)
            return true;
    return false;
}
