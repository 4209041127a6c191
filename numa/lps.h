/* Locality-aware page sharing (LPS): may a home with an empty pool take new memory from the OS,
 * or must it first use what other homes have pooled? */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* In bytes, counting the request being decided as live. */
typedef struct {
    size_t held;              /* a: from the OS */
    size_t peak_live;         /* max l: what one shared pool (PS) would hold */
    size_t sum_of_home_peaks; /* the sum of max u(i): what never sharing (AL) would hold */
} lps_ledger;

/* The most that LPS holds. */
size_t lps_bound(const lps_ledger *ledger, double k);

/* How far a new page of `bytes` would take the heap beyond that. */
size_t lps_surplus(const lps_ledger *ledger, double k, size_t bytes);

bool lps_may_expand(const lps_ledger *ledger, double k);
