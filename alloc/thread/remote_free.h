/* Freeing a small block whose page the thread does not own. */
#pragma once

#include "alloc/thread/heap.h"

/* `h` is the caller's heap, which may be no_heap. */
void remote_free(heap *h, page *p, block *b);
