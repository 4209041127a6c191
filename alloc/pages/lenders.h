/* For when a home needs a page, and LPS does not let the heap grow while others have some. */
#pragma once

#include "alloc/pages/pool.h"
#include "numa/lps.h"

/* An empty page holds nothing worth keeping, so other nodes purge theirs, and `h` may fault in as
 * much of its own. `surplus` is what the new page would add beyond the bound. False if the page
 * should be borrowed instead. */
bool lenders_make_room(home *h, const lps_ledger *figures, size_t surplus);

/* A page from the nearest other home that has one, or NULL. */
page *lenders_lend(pool_order *order);
