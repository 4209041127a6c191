/* A pattern is expanded afresh for each use, since the process may have forked. */
#include "alloc/sys/path_pattern.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "alloc/sys/base.h"
#include "alloc/sys/kernel.h"

#define ID_DIGITS 10

bool path_pattern_set(path_pattern *pattern, text_span path)
{
    long length = *path.start == '/' ? 0 : KERNEL(getcwd, pattern->text, PATH_MAX);
    if (length > 0) {
        pattern->directory_length = length;
        pattern->text[length - 1] = '/';
    }
    memcpy(pattern->text + pattern->directory_length, path.start,
           path.length < PATH_MAX ? path.length : PATH_MAX - 1);
    return kernel_succeeded(length);
}

void path_pattern_require_process_id(path_pattern *pattern)
{
    char *next = pattern->text + pattern->directory_length;
    for (; *next; next += next[0] == '%' && next[1] == '%' ? 2 : 1)
        if (next[0] == '%' && next[1] == 'p')
            return;
    memcpy(next, ".%p", sizeof ".%p");
}

size_t path_pattern_room(const path_pattern *pattern)
{
    size_t room = 1;
    for (const char *next = pattern->text; *next; next++)
        room += *next == '%' ? ID_DIGITS : 1;
    return min_size(room, PATH_MAX);
}

/* Gives the new length, which may be too long. snprintf takes 2 KiB of stack. */
static size_t append_process_id(char *path, size_t length)
{
    unsigned id = (unsigned)kernel_process_id();
    for (unsigned rest = id; rest > 0; rest /= 10)
        length++;
    for (size_t at = length; id > 0 && length < PATH_MAX; id /= 10)
        path[--at] = (char)('0' + id % 10);
    return length;
}

bool path_pattern_expand(const path_pattern *pattern, char *path)
{
    const char *literal_end = pattern->text + pattern->directory_length;
    size_t length = 0;
    for (const char *next = pattern->text; *next && length < PATH_MAX; next++) {
        bool escape = next >= literal_end && next[0] == '%' && (next[1] == 'p' || next[1] == '%');
        if (escape && *++next == 'p')
            length = append_process_id(path, length);
        else
            path[length++] = *next;
    }
    if (length >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    path[length] = '\0';
    return true;
}

bool path_pattern_looks_writable(const path_pattern *pattern)
{
    char path[path_pattern_room(pattern)];
    if (!path_pattern_expand(pattern, path))
        return false;
    if (kernel_succeeded(KERNEL(faccessat, AT_FDCWD, path, W_OK)))
        return true;
    char *last_slash = strrchr(path, '/');
    if (errno != ENOENT || !last_slash)
        return false;
    last_slash[1] = '\0';
    return kernel_succeeded(KERNEL(faccessat, AT_FDCWD, path, W_OK));
}
