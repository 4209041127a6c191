/* Takes and returns many pages at a time, untouched, for tests of where they come from. */
#pragma once

#include "alloc/pages/ledger.h"
#include "alloc/pages/page_alloc.h"
#include "alloc/thread/check.h"
#include "alloc/thread/homes.h"
#include "alloc/thread/lifecycle.h"
#include "tests/support/fresh.h"

#define PAGE_BYTES (256 * KIB)
#define FAR_FUTURE (UINT64_MAX / 2)

/* Gives them as a chain. */
static inline page *take_pages(shard *user, size_t bytes)
{
    page *chain = NULL;
    for (size_t taken = 0; taken < bytes; taken += PAGE_BYTES) {
        page *p = page_alloc(&(page_request){user, PAGE_BYTES, .outlook = FILL_UNLIKELY});
        assert_non_null(p);
        page_format(p, CLASS_LARGE);
        page_publish(p);
        p->next_cached = chain;
        chain = p;
    }
    return chain;
}

static inline void return_pages(page *chain)
{
    for (page *next; chain; chain = next) {
        next = chain->next_cached;
        page_release(chain);
    }
}

static inline size_t bytes_from(const page *chain, const shard *origin)
{
    size_t bytes = 0;
    for (; chain; chain = chain->next_cached)
        bytes += chain->region->shard == origin ? chain->bytes : 0;
    return bytes;
}
