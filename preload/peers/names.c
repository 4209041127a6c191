/* A MIB has a number for each part of a name: the number itself, or else the first entry of the
 * table that begins in the same way. So the last one is the name's own entry. */
#include "preload/peers/names.h"

#include <string.h>

#include "preload/peers/handles.h"
#include "preload/peers/jemalloc.h"

#define AS_ENTRY(identifier, name, type, access) {name, TYPE_##type, ACCESS_##access},
const control_entry control_table[CONTROL_COUNT] = {CONTROL_NAMES(AS_ENTRY)};

static bool ends_part(char letter)
{
    return letter == '.' || letter == '\0';
}

/* The number after the last arena's is the old way to say all of them. */
static bool take_number(char placeholder, size_t number, control *c)
{
    if (placeholder == '#') {
        c->bin = number;
        return number < BIN_COUNT;
    }
    c->arena = number == arena_count() ? ARENAS_ALL : number;
    return c->arena == ARENAS_ALL || number < arena_count();
}

static bool is_placeholder(char letter)
{
    return letter == '@' || letter == '#';
}

static bool parse_number(const char *part, size_t length, size_t *number)
{
    *number = 0;
    for (size_t i = 0; i < length; i++) {
        if (part[i] < '0' || part[i] > '9' || *number > ARENAS_ALL)
            return false;
        *number = *number * 10 + (size_t)(part[i] - '0');
    }
    return length > 0;
}

/* The first entry from `first` on that shares `offset` letters with it and then has this part. */
static size_t find_part(size_t first, size_t offset, const char *part, size_t length)
{
    if (offset + length >= sizeof control_table->name)
        return CONTROL_COUNT;
    for (size_t id = first; id < CONTROL_COUNT; id++) {
        const char *name = control_table[id].name;
        if (name[offset] == *part && ends_part(name[offset + length]) &&
            memcmp(name + offset, part, length) == 0 &&
            memcmp(name, control_table[first].name, offset) == 0)
            return id;
    }
    return CONTROL_COUNT;
}

size_t name_to_mib(const char *name, size_t mib[NAME_PARTS_MAX])
{
    size_t id = 0;
    for (size_t depth = 0, offset = 0;; name++, offset++) {
        size_t length = (size_t)(strchrnul(name, '.') - name);
        char expected = control_table[id].name[offset];
        if (is_placeholder(expected)) {
            if (!parse_number(name, length, &mib[depth]) ||
                !take_number(expected, mib[depth], &(control){0}))
                return 0;
            offset++;
        } else {
            if (length == 0 || (id = find_part(id, offset, name, length)) == CONTROL_COUNT)
                return 0;
            mib[depth] = id;
            offset += length;
        }
        depth++;
        name += length;
        if (*name == '\0')
            return depth;
        if (control_table[id].name[offset] == '\0')
            return 0;
    }
}

bool mib_to_control(const size_t *mib, size_t depth, control *found)
{
    if (depth == 0 || mib[depth - 1] >= CONTROL_COUNT)
        return false;
    *found = (control){.id = (control_id)mib[depth - 1], .arena = ARENAS_ALL};
    const char *name = control_table[found->id].name;
    for (size_t part = 0, start = 0; part < depth; part++) {
        size_t end = (size_t)(strchrnul(name + start, '.') - name);
        bool matches = is_placeholder(name[start])
                           ? take_number(name[start], mib[part], found)
                           : mib[part] < CONTROL_COUNT &&
                                 memcmp(control_table[mib[part]].name, name, end) == 0;
        if (!matches || name[end] == '\0')
            return matches && part + 1 == depth;
        start = end + 1;
    }
    return false;
}
