/* A growing piece of text in unscanned memory, so that a report is written in one piece. */
#pragma once

#include "gc/heap/metadata.h"

/* Empty when zeroed. Its bytes are not terminated. */
typedef struct {
    vector bytes;
    bool cut_short; /* memory ran out, and nothing more is added */
} text_buffer;

void text_add_bytes(text_buffer *t, const char *bytes, size_t length);
__attribute__((format(printf, 2, 3))) void text_add(text_buffer *t, const char *format, ...);

/* Adds a name from outside as valid UTF-8 on one line. Control characters, bytes that are not
 * UTF-8 and the characters of `reserved` become "?". */
void text_add_name(text_buffer *t, const char *name, const char *reserved);

/* Adds a quoted JSON string, or null. Bytes that are not UTF-8 become U+FFFD. */
void text_add_json(text_buffer *t, const char *string);

void text_release(text_buffer *t);
