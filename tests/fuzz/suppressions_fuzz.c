/* Takes the input's first line as a function's name and the rest as a file of suppressions, and
 * compares each pattern's verdict with that of fnmatch. */
#include <assert.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gc/inspect/suppress.h"

static bool matches_as_a_glob(text_span pattern, const char *name)
{
    bool at_start = pattern.start[0] == '^';
    bool at_end = pattern.start[pattern.length - 1] == '$';
    char *glob = calloc(2 * pattern.length + sizeof "**", 1);
    char *end = stpcpy(glob, at_start ? "" : "*");
    for (size_t i = at_start; i + at_end < pattern.length; i++) {
        if (pattern.start[i] != '*')
            *end++ = '\\';
        *end++ = pattern.start[i];
    }
    stpcpy(end, at_end ? "" : "*");
    bool matches = fnmatch(glob, name, 0) == 0;
    free(glob);
    return matches;
}

static suppressions load(const char *text, size_t length)
{
    int file = memfd_create("suppressions", 0);
    ssize_t written = write(file, text, length);
    assert(written == (ssize_t)length);
    char path[32];
    int path_length = snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    suppressions rules = {0};
    suppressions_load(&rules, (text_span){path, (size_t)path_length});
    close(file);
    return rules;
}

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
    const char *newline = memchr(data, '\n', size);
    size_t name_length = newline ? (size_t)(newline - data) : 0;
    size_t skipped = newline ? name_length + 1 : 0;
    char *name = strndup(data, name_length);
    suppressions rules = load(data + skipped, size - skipped);

    for (size_t i = 0; i < rules.count; i++) {
        text_span pattern = rules.patterns[i];
        assert(pattern.length > 0 && strcspn(pattern.start, "\r\n") >= pattern.length);
        suppressions alone = {.patterns = &pattern, .count = 1};
        assert(suppressions_match(&alone, name) == matches_as_a_glob(pattern, name));
    }
    free(rules.patterns);
    free(rules.text);
    free(name);
    return 0;
}
