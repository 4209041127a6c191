/* The system calls on a region's memory. The caller has the shard's mapping lock, and not its
 * pool's unless that is said. */
#pragma once

#include "alloc/pages/region.h"

/* Purges about `bytes` of dirty memory from the top down, in aligned pieces of `unit` bytes that
 * are wholly free. Gives the bytes that stopped being dirty. */
size_t region_purge(region *r, size_t bytes, size_t unit);

/* The same for the OS pages within one free run. The caller has the pool's lock too, which this
 * lets go of for a while. */
size_t region_purge_run(region *r, size_t from, size_t count);

/* A huge page makes clean granules resident too. This purges those. */
void region_purge_beside_pages(region *r);

/* Asks for huge pages in the extents that the range touches, or no longer does. In a huge block,
 * it must be all of it. */
void region_advise(region *r, span range, bool wanted);

/* Before a range is purged, lest khugepaged fill it again. */
void region_break_huge_pages(region *r, span range);
