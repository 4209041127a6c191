/* Runs binutils' addr2line where the program cannot see it. */
#pragma once

#include "gc/inspect/text.h"

/* From the constructor: notes where to look for it. */
void symbol_tool_start(void);

/* Gives it lines of addresses in the file at `path`. The result is its output as a string, for
 * metadata_free, or NULL. */
char *symbol_tool_run(const char *path, const text_buffer *addresses);
