/* After marking: turns marks into states and files each page. Only the side tables are read. */
#pragma once

#include "alloc/pages/page.h"
#include "gc/collect/pace.h"
#include "gc/heap/block_state.h"

/* Frees the page's blocks that are in a condemned state, and gives the bytes of the others. A page
 * that this empties may not be swept again. */
size_t sweep_page(page *p, state_mask condemned, collection_result *result);

/* With the world stopped and the spaces locked; fills in the live and reclaimed figures. */
void sweep_states(collection_result *result);

/* Sends the pages that had no mark to their pools. The world may be running again. */
void sweep_release_empty_pages(void);
