/* Formatting and escaping. */
#include "gc/inspect/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static char *room_for(text_buffer *t, size_t length)
{
    t->cut_short = t->cut_short || !vector_reserve(&t->bytes, length + 1, 1);
    return t->cut_short ? NULL : (char *)t->bytes.items + t->bytes.count;
}

void text_add_bytes(text_buffer *t, const char *bytes, size_t length)
{
    char *end = room_for(t, length);
    if (end && length > 0) {
        memcpy(end, bytes, length);
        t->bytes.count += length;
    }
}

void text_add(text_buffer *t, const char *format, ...)
{
    for (size_t length = 0; room_for(t, length);) {
        size_t room = t->bytes.capacity - t->bytes.count;
        va_list arguments;
        va_start(arguments, format);
        int needed = vsnprintf((char *)t->bytes.items + t->bytes.count, room, format, arguments);
        va_end(arguments);
        length = needed > 0 ? (size_t)needed : 0;
        if (length < room) {
            t->bytes.count += length;
            return;
        }
    }
}

#define NOT_UTF8 UINT32_MAX

typedef struct {
    uint32_t code;
    size_t length;
} character;

static character decode(const char *string)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const character invalid = {NOT_UTF8, 1};
    const unsigned char *bytes = (const unsigned char *)string;
    if (bytes[0] < 0x80)
        return (character){bytes[0], 1};
    size_t length = (size_t)__builtin_clz(~((uint32_t)bytes[0] << 24));
    if (length < 2 || length > 4)
        return invalid;
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return invalid;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    bool valid = code >= least[length] && code <= 0x10ffff && !is_surrogate;
    return valid ? (character){code, length} : invalid;
}

/* With Unicode's two separators, at which some readers end a line. */
static bool is_control(uint32_t code)
{
    return code < ' ' || (code >= 0x7f && code < 0xa0) || code == 0x2028 || code == 0x2029;
}

void text_add_name(text_buffer *t, const char *name, const char *reserved)
{
    for (character c; *name; name += c.length) {
        c = decode(name);
        if (c.code == NOT_UTF8 || is_control(c.code) || (reserved && strchr(reserved, *name)))
            text_add_bytes(t, "?", 1);
        else
            text_add_bytes(t, name, c.length);
    }
}

void text_add_json(text_buffer *t, const char *string)
{
    if (!string) {
        text_add(t, "null");
        return;
    }
    text_add_bytes(t, "\"", 1);
    for (character c; *string; string += c.length) {
        c = decode(string);
        if (c.code == NOT_UTF8 || is_control(c.code))
            text_add(t, "\\u%04x", c.code == NOT_UTF8 ? 0xfffd : c.code);
        else if (c.code == '"' || c.code == '\\')
            text_add(t, "\\%c", *string);
        else
            text_add_bytes(t, string, c.length);
    }
    text_add_bytes(t, "\"", 1);
}

void text_release(text_buffer *t)
{
    metadata_free(t->bytes.items);
    *t = (text_buffer){0};
}
