/* The LPS decision, as a pure function. */
#include "numa/lps.h"

#include <math.h>

size_t lps_bound(const lps_ledger *ledger, double k)
{
    double k_times_shared = k * (double)ledger->peak_live;
    return k_times_shared < (double)ledger->sum_of_home_peaks ? (size_t)k_times_shared
                                                              : ledger->sum_of_home_peaks;
}

size_t lps_surplus(const lps_ledger *ledger, double k, size_t bytes)
{
    size_t bound = lps_bound(ledger, k);
    return isinf(k) || ledger->held + bytes <= bound ? 0 : ledger->held + bytes - bound;
}

/* A new page keeps memory local; it is allowed while we hold less than k times what one shared
 * pool would, and less than never sharing would. An infinite k never shares. */
bool lps_may_expand(const lps_ledger *ledger, double k)
{
    return isinf(k) || ledger->held < lps_bound(ledger, k);
}
