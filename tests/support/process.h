/* What the kernel says about this process. Nothing here allocates, so looking changes nothing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)

/* The number that follows a label in a file under /proc. */
size_t proc_number(const char *path, const char *label);

size_t process_resident_bytes(void);
size_t process_peak_bytes(void);
size_t process_huge_page_bytes(void);
size_t process_mappings(void);
size_t process_threads(void);
size_t process_page_faults(void);

/* Whether the kernel would give this process a transparent huge page if it asked. */
bool process_may_have_huge_pages(void);

/* Whether it can make one of pages that are resident already. */
bool process_may_collapse_pages(void);

/* mlockall, for now and the future. False if the process may not lock a whole heap. */
bool process_lock_all(void);

/* Sleeps until at most `bytes` are resident or the time is up, and gives what is resident then. */
size_t process_wait_to_shrink(size_t bytes, unsigned milliseconds);

/* Returns once every other thread is blocked, and none is about to be woken by another. */
void process_await_others_asleep(void);

/* Moves the calling thread to one CPU. */
void process_run_on(int cpu);
