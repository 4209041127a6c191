/* Addresses that are in none of our pages. A block of glibc's, or of the allocator that we
 * displace, goes back to it. Any other such address aborts the program. */
#pragma once

#include <stddef.h>

void foreign_free(void *address);
void *foreign_realloc(void *address, size_t size);
size_t foreign_usable_size(void *address);
