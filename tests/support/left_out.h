/* TEST_LEAVE_OUT lists cases that cannot run where they are, as words: NAME or NAME:VARIANT. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline bool test_is_left_out(const char *name, const char *variant)
{
    char full[256];
    (void)snprintf(full, sizeof full, "%s:%s", name, variant);
    char *list = strdup(getenv("TEST_LEAVE_OUT") ?: "");
    bool found = false;
    for (char *rest = list, *word; !found && (word = strsep(&rest, " "));)
        found = strcmp(word, name) == 0 || strcmp(word, full) == 0;
    free(list);
    return found;
}
