/* All that the library prints goes through here, to ROOST_LOG or standard error. Nothing here
 * allocates, takes a libc lock, changes errno or is a cancellation point. */
#pragma once

#include <stddef.h>

#include "alloc/sys/parse.h"

/* Writes "roost: ", the message and a newline, in one piece. Control characters become "?", and
 * a message of more than about 1,000 bytes is cut short. */
__attribute__((format(printf, 1, 2))) void output_line(const char *format, ...);

/* The same, then aborts. */
__attribute__((format(printf, 1, 2), noreturn, cold)) void output_fatal(const char *format, ...);

/* Writes bytes as they are, for reports. */
void output_write(const char *text, size_t length);

/* Writes all the bytes to a descriptor. Alone here, it sets errno if it fails. */
bool output_write_to(int descriptor, const char *text, size_t length);

/* Chooses the destination, once, before there are other threads to print: the log, unless it is
 * empty or cannot be written. With `report_at_exit`, standard error means the file that it is now,
 * even after the program closes or reuses the descriptor. */
void output_start(text_span log, bool report_at_exit);

/* After output_start: lines never go to a file that the program puts in place of standard error,
 * even if there is no report for which to hold a descriptor. */
void output_keep_to_stderr(void);

typedef enum { EXISTING_FILES, CREATE_FILES } file_creation;

/* Holds the log and standard error for the report, if there is to be one. True if it took a new
 * descriptor. For one thread at a time. */
bool output_before_sandbox(file_creation creation);
