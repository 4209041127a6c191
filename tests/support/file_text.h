/* Reads a small file whole. */
#pragma once

#include <stdio.h>

#include "tests/support/test.h"

/* The text lasts until the next call. */
static inline const char *file_text(const char *path)
{
    static char text[1 << 16];
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    assert_true(feof(file));
    assert_int_equal(fclose(file), 0);
    return text;
}
