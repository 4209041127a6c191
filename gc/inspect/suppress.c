/* Reads a suppression file as any editor may have saved it, and matches its patterns. */
#include "gc/inspect/suppress.h"

#include <errno.h>
#include <iconv.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/base.h"
#include "alloc/sys/output.h"

#define LARGEST_FILE    (4 * MIB)
#define MOST_COMPLAINTS 5
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* These two give why they cannot, or NULL. */

static const char *decode_utf16(char *bytes, size_t length, char **text)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return "it is UTF-16, for which iconv has no converter here; save it as UTF-8";
    size_t room = 2 * length;
    char *decoded = calloc(room + 1, 1);
    char *end = decoded;
    bool whole = decoded && iconv(converter, &bytes, &length, &end, &room) == 0 &&
                 strlen(decoded) == (size_t)(end - decoded);
    iconv_close(converter);
    *text = whole ? decoded : NULL;
    if (!whole)
        free(decoded);
    return whole ? NULL : "it starts as UTF-16 does, but is not valid; save it as UTF-8";
}

static const char *read_file(const char *path, char **text)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return strerrordesc_np(errno);
    char *buffer = malloc(LARGEST_FILE + 1);
    size_t length = buffer ? fread(buffer, 1, LARGEST_FILE + 1, file) : 0;
    const char *problem = NULL;
    if (!buffer || ferror(file))
        problem = strerrordesc_np(errno);
    else if (length > LARGEST_FILE)
        problem = "it is larger than 4 MiB";
    else if (length >= 2 && (!memcmp(buffer, "\xff\xfe", 2) || !memcmp(buffer, "\xfe\xff", 2)))
        problem = decode_utf16(buffer, length, text);
    else if (memchr(buffer, '\0', length))
        problem = "it has null bytes; save it as text in UTF-8";
    else if (!(*text = strndup(buffer, length)))
        problem = strerrordesc_np(ENOMEM);
    free(buffer);
    (void)fclose(file);
    return problem;
}

/* Files that were joined have a byte-order mark in the middle, and pasted ones no-break spaces. */
static text_span trim(const char *start, const char *end)
{
    static const char *const blanks[] = {" ", "\t", "\xc2\xa0", BYTE_ORDER_MARK};
    for (size_t before = 0; before != (size_t)(end - start);) {
        before = (size_t)(end - start);
        for (size_t i = 0; i < COUNT_OF(blanks); i++) {
            ptrdiff_t length = (ptrdiff_t)strlen(blanks[i]);
            if (end - start >= length && memcmp(start, blanks[i], (size_t)length) == 0)
                start += length;
            if (end - start >= length && memcmp(end - length, blanks[i], (size_t)length) == 0)
                end -= length;
        }
    }
    return (text_span){start, (size_t)(end - start)};
}

/* A "#" inside a word is part of it, as in "{lambda()#1}". */
static text_span without_comment(const char *start, const char *end)
{
    text_span line = trim(start, end);
    const char *at = line.start;
    while (at < line.start + line.length &&
           !(*at == '#' && (at == line.start || at[-1] == ' ' || at[-1] == '\t')))
        at++;
    return trim(line.start, at);
}

/* Gives what is wrong with the line, or NULL. */
static const char *add_line(suppressions *into, text_span line)
{
    const char *colon = memchr(line.start, ':', line.length);
    if (!colon)
        return "there is no colon";
    text_span type = trim(line.start, colon);
    if (type.length != strlen("leak") || strncasecmp(type.start, "leak", type.length) != 0)
        return "the word before the colon is not \"leak\"";
    text_span pattern = trim(colon + 1, line.start + line.length);
    if (pattern.length == 0)
        return "the pattern is empty";
    text_span *patterns = reallocarray(into->patterns, into->count + 1, sizeof *patterns);
    if (!patterns)
        return "out of memory";
    into->patterns = patterns;
    patterns[into->count++] = pattern;
    return NULL;
}

bool suppressions_load(suppressions *into, text_span path)
{
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%.*s", (int)path.length, path.start);
    const char *problem = read_file(name, &into->text);
    if (problem) {
        output_line("cannot read suppressions from %.800s: %s", name, problem);
        return false;
    }
    size_t mistakes = 0;
    size_t number = 1;
    for (const char *start = into->text; start && *start; number++) {
        const char *end = start + strcspn(start, "\r\n");
        text_span line = without_comment(start, end);
        problem = line.length > 0 ? add_line(into, line) : NULL;
        if (problem && mistakes++ < MOST_COMPLAINTS)
            output_line("%.700s, line %zu: %s in \"%.*s\"; expected leak:PATTERN", name, number,
                        problem, (int)min_size(line.length, 80), line.start);
        start = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
    }
    return mistakes == 0;
}

/* Each piece between stars is taken as early as it can be, which leaves most for the rest. */
static bool matches(text_span pattern, const char *name)
{
    const char *name_end = name + strlen(name);
    bool at_start = pattern.start[0] == '^';
    bool at_end = pattern.start[pattern.length - 1] == '$';
    const char *end = pattern.start + pattern.length - at_end;
    for (const char *piece = pattern.start + at_start;; at_start = false) {
        const char *star = memchr(piece, '*', (size_t)(end - piece));
        size_t length = (size_t)((star ?: end) - piece);
        if (length > (size_t)(name_end - name))
            return false;
        const char *from = at_end && !star ? name_end - length : name;
        const char *found = memmem(from, (size_t)(name_end - from), piece, length);
        if (!found || (at_start && found != name))
            return false;
        if (!star)
            return true;
        name = found + length;
        piece = star + 1;
    }
}

bool suppressions_match(const suppressions *rules, const char *name)
{
    for (size_t i = 0; name && i < rules->count; i++)
        if (matches(rules->patterns[i], name))
            return true;
    return false;
}
