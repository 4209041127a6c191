/* The rules of IRCM. */
#include "gc/remote/ircm.h"

#include <assert.h>

bool ircm_send(ircm_entry *entry, ircm_site site, int to)
{
    assert(site.self == site.owner || entry->presence);
    entry->valid = true;
    if (to == site.owner && site.options.counts_returns) {
        entry->msg_ctr++;
        return false;
    }
    entry->rc++;
    return true;
}

ircm_arrival ircm_receive(ircm_entry *entry, ircm_site site, int from, ircm_decrement *answer)
{
    bool at_owner = site.self == site.owner;
    if (!entry->valid) {
        /* A reference in flight keeps the entries of both its owner and its sender. */
        if (at_owner || from == site.self)
            return IRCM_STALE;
        *entry = (ircm_entry){.ref_weight = 1, .parent = from, .presence = true, .valid = true};
        return IRCM_FIRST;
    }
    if (at_owner && site.options.counts_returns) {
        entry->msg_ctr--;
        return IRCM_RETURNED;
    }
    entry->presence = !at_owner;
    /* To put off a decrement to any other rank would make a second parent, and perhaps a cycle. */
    if (!at_owner && from == entry->parent && site.options.merges_by_weight) {
        entry->ref_weight++;
        return IRCM_MERGED;
    }
    *answer = (ircm_decrement){.to = from, .weight = 1};
    return IRCM_ANSWERED;
}

void ircm_drop(ircm_entry *entry)
{
    entry->presence = false;
}

void ircm_apply(ircm_entry *entry, ircm_decrement decrement)
{
    assert(entry->valid && decrement.weight <= entry->rc);
    entry->rc -= decrement.weight;
    entry->msg_ctr += decrement.msg_ctr;
}

bool ircm_is_spent(const ircm_entry *entry, ircm_site site)
{
    if (!entry->valid || entry->rc > 0)
        return false;
    /* With the whole tree gone, the owner's msg_ctr is the number of returns in flight. It is
     * negative only if one was received twice. */
    return site.self == site.owner ? entry->msg_ctr <= 0 : !entry->presence;
}

bool ircm_delete(ircm_entry *entry, ircm_site site, ircm_decrement *farewell)
{
    assert(ircm_is_spent(entry, site));
    *farewell = (ircm_decrement){entry->parent, entry->msg_ctr, entry->ref_weight};
    *entry = (ircm_entry){0};
    return site.self != site.owner;
}
