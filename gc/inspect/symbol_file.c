/* Reads rather than maps, so that a damaged or shrinking file can raise no signal. */
#include "gc/inspect/symbol_file.h"

#include <elf.h>

#include "alloc/sys/kernel.h"
#include "gc/heap/metadata.h"

typedef struct {
    int descriptor;
    struct stat status;
} elf_file;

/* With a zero after it, for metadata_free; or NULL. */
static void *read_part(const elf_file *file, size_t offset, size_t size)
{
    char *part = size <= (size_t)file->status.st_size ? metadata_alloc_zeroed(size + 1) : NULL;
    if (part && KERNEL(pread64, file->descriptor, part, size, offset) == (long)size)
        return part;
    metadata_free(part);
    return NULL;
}

static void visit_table(const elf_file *file, const Elf64_Shdr *table, const Elf64_Shdr *strings,
                        function_visitor *visit, void *context)
{
    Elf64_Sym *symbols = read_part(file, table->sh_offset, table->sh_size);
    char *names = read_part(file, strings->sh_offset, strings->sh_size);
    for (size_t i = 0; symbols && names && i < table->sh_size / sizeof *symbols; i++) {
        const Elf64_Sym *s = &symbols[i];
        if (ELF64_ST_TYPE(s->st_info) == STT_FUNC && s->st_shndx != SHN_UNDEF &&
            s->st_name < strings->sh_size)
            visit(names + s->st_name, s->st_value, s->st_size, context);
    }
    metadata_free(symbols);
    metadata_free(names);
}

static void visit_tables(const elf_file *file, function_visitor *visit, void *context)
{
    Elf64_Ehdr *header = read_part(file, 0, sizeof *header);
    Elf64_Shdr *sections =
        header ? read_part(file, header->e_shoff, header->e_shnum * sizeof *sections) : NULL;
    for (size_t i = 0; sections && i < header->e_shnum; i++) {
        const Elf64_Shdr *s = &sections[i];
        if ((s->sh_type == SHT_SYMTAB || s->sh_type == SHT_DYNSYM) && s->sh_link < header->e_shnum)
            visit_table(file, s, &sections[s->sh_link], visit, context);
    }
    metadata_free(sections);
    metadata_free(header);
}

static bool is_unchanged(const struct stat *now, const struct stat *then)
{
    return now->st_ino == then->st_ino && now->st_size == then->st_size &&
           now->st_mtim.tv_sec == then->st_mtim.tv_sec &&
           now->st_mtim.tv_nsec == then->st_mtim.tv_nsec;
}

bool symbol_file_visit(const stack_module *module, function_visitor *visit, void *context)
{
    elf_file file = {.descriptor = kernel_open(module->path)};
    bool usable = KERNEL(fstat, file.descriptor, &file.status) == 0 &&
                  is_unchanged(&file.status, &module->file);
    if (usable)
        visit_tables(&file, visit, context);
    KERNEL(close, file.descriptor);
    return usable;
}
