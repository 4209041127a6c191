/* Huge blocks of which the program has touched little. For one collection they get a mark
 * procedure that reads only what has been written. */
#pragma once

#include "gc/mark/mark.h"

/* `scan` is given such a block once it is marked, and the marker. */
void sparse_blocks_find(span_visitor *scan);

void sparse_blocks_restore(void);
