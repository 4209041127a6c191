/* Maps and unmaps a shard's regions. The caller has its mapping lock, and not its pool's. */
#pragma once

#include "alloc/pages/shard.h"

/* A small int that is stored over half of an old pointer makes a word that points near a multiple
 * of 4 GiB. glibc leaves one below main. */
#define HALF_WORD_RANGE ((size_t)1 << 32)
#define SMALL_NUMBERS   (64 * KIB)

/* These give a region that is on no list yet, or NULL. This one is all free, with room for at least
 * a page of `page_bytes`. */
region *mapping_make_region(shard *s, size_t page_bytes, bool dense);
region *mapping_make_huge_block(shard *s, size_t bytes, size_t alignment, bool dense);

/* Unmaps the free ends of regions. Gives the dirty bytes that went, of which `most_dirty` are
 * enough. */
size_t mapping_drop_free_ends(shard *s, size_t most_dirty);

/* After mlockall, all that is mapped is resident. These two need no lock. */
void mappings_expect_locking(void);
bool mappings_are_locked(void);
