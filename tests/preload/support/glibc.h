/* glibc's own allocator, which the loader hides behind ours. */
#pragma once

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <link.h>
#include <string.h>

#include "tests/support/fresh.h"

/* Reads libc's symbols as a hooking library would. */
static inline void *glibc_function(const char *name)
{
    struct link_map *libc;
    assert_int_equal(dlinfo(dlopen(LIBC_SO, RTLD_NOW), RTLD_DI_LINKMAP, &libc), 0);
    ElfW(Addr) tables[DT_NUM] = {0};
    for (const ElfW(Dyn) *entry = libc->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag < DT_NUM)
            tables[entry->d_tag] = entry->d_un.d_ptr;
    const ElfW(Sym) *symbol = (const ElfW(Sym) *)tables[DT_SYMTAB];
    while (strcmp((const char *)tables[DT_STRTAB] + symbol->st_name, name) != 0)
        symbol++;
    return (void *)(libc->l_addr + symbol->st_value);
}
