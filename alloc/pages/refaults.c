/* The cost is a debt that time pays off. Racing threads may lose an update, which is no harm. */
#include "alloc/pages/refaults.h"

#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"

#define BYTES_PER_MS (256 * KIB) /* takes a few hundredths of a core on huge pages */
#define MOST_DEBT_MS 2000

static _Atomic uint64_t paid_off_ns;

bool refaults_are_affordable(void)
{
    return LOAD_RELAXED(paid_off_ns) < (clock_coarse_ms() + MOST_DEBT_MS) * NS_PER_MS;
}

void refaults_charge(size_t bytes)
{
    uint64_t now_ns = clock_coarse_ms() * NS_PER_MS;
    uint64_t debt_ns = excess(LOAD_RELAXED(paid_off_ns), now_ns) +
                       bytes * (NS_PER_MS / KIB) / (BYTES_PER_MS / KIB);
    STORE_RELAXED(paid_off_ns, now_ns + min_size(debt_ns, 2 * MOST_DEBT_MS * NS_PER_MS));
}

bool auto_k_raise(const lps_ledger *figures, size_t bytes)
{
    if (LOAD_RELAXED(ledger.k) != K_AUTO || figures->held + bytes > ledger_comfort())
        return false;
    atomic_raise(&ledger.auto_extra, excess(figures->held + bytes, figures->peak_live));
    return true;
}

void auto_k_settle(void)
{
    size_t extra = excess(LOAD_RELAXED(ledger.held), LOAD_RELAXED(ledger.peak_live));
    if (extra < LOAD_RELAXED(ledger.auto_extra))
        STORE_RELAXED(ledger.auto_extra, extra);
}
