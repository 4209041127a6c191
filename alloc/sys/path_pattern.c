/* A pattern is expanded afresh for each use, since the process may have forked. */
#include "alloc/sys/path_pattern.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "alloc/sys/kernel.h"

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

bool path_pattern_expand(const path_pattern *pattern, char path[static PATH_MAX])
{
    const char *literal_end = pattern->text + pattern->directory_length;
    size_t length = 0;
    for (const char *next = pattern->text; *next && length < PATH_MAX; next++) {
        bool escape = next >= literal_end && next[0] == '%' && (next[1] == 'p' || next[1] == '%');
        if (escape && *++next == 'p')
            length += snprintf(path + length, PATH_MAX - length, "%ld", KERNEL(getpid));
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
    char path[PATH_MAX];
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
