/* Traced pages in which the program has changed the protection of some memory, such as the guard
 * page of a coroutine's stack. Scanning or reusing one would fault, so for this collection its
 * blocks are kept, and the caller scans it as a root. */
#pragma once

#include "gc/mark/mark.h"

/* False when out of memory. Follow it with protected_pages_restore in either case. */
bool protected_pages_find(const vector *mappings);

void protected_pages_keep(marker *m, span_visitor *scan);
void protected_pages_restore(void);
