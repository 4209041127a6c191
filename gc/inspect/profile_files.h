/* Writes profiles to the files that ROOST_PROFILE names. For one thread at a time. */
#pragma once

#include "alloc/sys/output.h"
#include "gc/inspect/text.h"

/* From the constructor: starts taking stacks, and warns if the files cannot be written. */
void profile_files_start(void);

/* Writes the profile as it is now and as it was at the peak; all but the last are numbered. Adds a
 * line to `written` for each file. The first failure of a process gets a line of output. */
bool profile_files_write(bool is_last, text_buffer *written);

/* Opens the files of the last profile now. This may run beside profile_files_write. */
void profile_files_hold(file_creation creation);

void profile_files_after_fork_in_child(void);
