/* Whether new memory goes on huge pages. They make faults several times cheaper, but one touched
 * byte makes 2 MiB resident, so they are used only where the memory will be filled. */
#pragma once

#include "alloc/sys/lock.h"

typedef enum {
    FILL_UNLIKELY, /* one of a thread's first pages */
    FILL_CERTAIN,  /* small blocks for a busy thread */
    FILL_UNKNOWN,  /* large blocks, which some programs hardly touch */
} fill_outlook;

bool huge_pages_are_wanted(size_t bytes, fill_outlook outlook, bool zeroed);

/* Offers new memory of unknown outlook, on small pages, as a sample of what the program does. */
void huge_pages_sample(span fresh, bool zeroed);

lock *huge_pages_lock(void);
