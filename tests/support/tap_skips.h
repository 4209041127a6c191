/* cmocka 1.1.5 reports a skipped case as "not ok", which Meson takes for a failure. */
#pragma once

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* cmocka flushes each line by itself. */
static inline ssize_t write_mended(void *unused, const char *line, size_t length)
{
    (void)unused;
    size_t dropped = 0;
    if (memmem(line, length, " # SKIP ", strlen(" # SKIP ")) && strncmp(line, "not ok ", 7) == 0)
        dropped = strlen("not ");
    ssize_t written = write(STDOUT_FILENO, line + dropped, length - dropped);
    return written < 0 ? written : written + (ssize_t)dropped;
}

static inline void tap_mend_skips(void)
{
    stdout = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_mended}) ?: stdout;
}
