/* Chooses the home that gives way. */
#include "alloc/pages/lenders.h"

#include <limits.h>

#include "alloc/pages/ledger.h"
#include "alloc/pages/purge.h"
#include "alloc/pages/refaults.h"
#include "alloc/pages/stock.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "numa/topology.h"

#define MOST_ASKED 64 /* of the homes that have some; threads' may be thousands */

/* Pages that leave sooner have not repaid their faults. */
#define SHORTEST_STAY_NS (5 * NS_PER_MS)

typedef struct {
    home *idlest;           /* of those on other nodes that may give up pages, or NULL */
    bool any_is_newly_home; /* and so keeps its pages for now */
    bool any_is_local;      /* on the same node, with enough to lend */
} lender_survey;

static bool may_lend(const home *lender, const home *borrower)
{
    return lender != borrower && !lender->by_request;
}

NOINLINE static lender_survey survey_lenders(const home *h, size_t bytes)
{
    lender_survey found = {0};
    size_t asked = 0;
    STOCKED_HOMES_FOR_EACH(lender) {
        if (!may_lend(lender, h))
            continue;
        if (lender->node == h->node)
            found.any_is_local = stock_of(lender) >= bytes;
        else if (clock_ns() < LOAD_RELAXED(lender->gaining_since_ns) + SHORTEST_STAY_NS)
            found.any_is_newly_home = true;
        else if (!found.idlest ||
                 LOAD_RELAXED(lender->last_use_ms) < LOAD_RELAXED(found.idlest->last_use_ms))
            found.idlest = lender;
        if (found.any_is_local || ++asked == MOST_ASKED)
            break;
    }
    return found;
}

/* A whole huge page, or as much in pieces, makes room for many pages to come. */
static size_t move_pages_home(home *lender, home *h, size_t bytes)
{
    size_t batch = round_up(bytes, EXTENT_SIZE);
    size_t purged = purge_from_home(lender, batch, EXTENT_SIZE);
    if (purged < bytes)
        purged += purge_from_home(lender, batch - purged, vm_page_size());
    if (purged == 0)
        return 0;
    refaults_charge(purged);
    STORE_RELAXED(lender->gaining_since_ns, 0);
    if (LOAD_RELAXED(h->gaining_since_ns) == 0)
        STORE_RELAXED(h->gaining_since_ns, clock_ns());
    return purged;
}

bool lenders_make_room(home *h, const lps_ledger *figures, size_t surplus)
{
    if (purge_period_ms() == PURGE_NEVER)
        return false;
    while (surplus > 0) {
        lender_survey found = survey_lenders(h, surplus);
        if (found.any_is_local)
            return false;
        bool costs_too_much = found.idlest ? !refaults_are_affordable() : found.any_is_newly_home;
        if (costs_too_much && auto_k_raise(figures, surplus))
            return true;
        size_t purged = found.idlest ? move_pages_home(found.idlest, h, surplus) : 0;
        if (purged == 0)
            return false;
        surplus = excess(surplus, purged);
    }
    return true;
}

page *lenders_lend(pool_order *order)
{
    const home *h = order->user->home;
    for (int distance = 0, next; distance != INT_MAX; distance = next) {
        next = INT_MAX;
        size_t asked = 0;
        for (home *lender = NULL; asked++ < MOST_ASKED && (lender = stock_next_home(lender));) {
            int away = may_lend(lender, h) ? topology_distance(h->node, lender->node) : INT_MAX;
            page *p = away == distance ? pool_reuse_in_home(lender->shards[0], order) : NULL;
            if (p)
                return p;
            if (away > distance && away < next)
                next = away;
        }
    }
    return NULL;
}
