/* Folders and files under /proc. */
#include "gc/threads/procfs.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"

int procfs_visit_numbers(const char *folder, void (*visit)(int number, void *context),
                         void *context)
{
    BULKY static _Alignas(struct dirent64) char entries[4096];
    int file = kernel_open(folder);
    if (file < 0)
        return file;
    long length;
    while ((length = KERNEL(getdents64, file, entries, sizeof entries)) > 0) {
        for (long at = 0; at < length;) {
            const struct dirent64 *entry = (const struct dirent64 *)(entries + at);
            if (entry->d_name[0] != '.')
                visit((int)strtol(entry->d_name, NULL, 10), context);
            at += entry->d_reclen;
        }
    }
    KERNEL(close, file);
    return (int)length;
}

int procfs_visit_lines(const char *path, void (*visit)(char *line, void *context), void *context)
{
    BULKY static char text[16 * KIB];
    int file = kernel_open(path);
    if (file < 0)
        return file;
    size_t kept = 0;
    long length;
    while ((length = KERNEL(read, file, text + kept, sizeof text - kept)) > 0) {
        char *line = text;
        char *end = line + kept + length;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line)));
             line = newline + 1) {
            *newline = '\0';
            visit(line, context);
        }
        kept = (size_t)(end - line);
        memmove(text, line, kept);
    }
    KERNEL(close, file);
    return length == 0 && kept > 0 ? -EOVERFLOW : (int)length;
}
