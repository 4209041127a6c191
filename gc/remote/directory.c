/* Export, import and decrements. Each step of IRCM is first tried on a copy of the entry, and kept
 * only once all the memory that it needs is at hand. */
#include "gc/remote/directory.h"

#include <errno.h>
#include <gc.h>

#include "alloc/sys/base.h"
#include "gc/remote/loans.h"
#include "gc/remote/record.h"

/* Not an error: let go of the lock, allocate from the collector, and try again. */
enum { WANTS_RECORD = -1, WANTS_PROXY = -2 };

/* ---- Records */

static object_name name_of(const record *r)
{
    return (object_name){r->by_name.rank, r->by_name.key};
}

static ircm_site site_of(const directory *d, int owner)
{
    return (ircm_site){d->self, owner, d->options};
}

static hash_index *names_of(directory *d, int owner)
{
    return owner == d->self ? &d->exports : &d->imports;
}

/* Records are allocated close together, so their loans get neighbouring keys. */
static uint64_t lender_key(const record *r)
{
    return (uintptr_t)r / sizeof *r;
}

static record *find_by_name(directory *d, object_name name)
{
    index_node *node = index_find(names_of(d, name.owner), name.id, name.owner);
    return node ? CONTAINER_OF(node, record, by_name) : NULL;
}

static record *find_by_address(directory *d, const void *address)
{
    index_node *node = index_find(&d->addresses, address_key(address), 0);
    while (node && !record_is_for(CONTAINER_OF(node, record, by_address), address))
        node = index_find_next(node);
    return node ? CONTAINER_OF(node, record, by_address) : NULL;
}

static void queue(directory *d, object_name name, ircm_decrement decrement)
{
    outbox_add(&d->outbox, name, decrement);
    d->counts.decrements_sent++;
}

static void delete_if_spent(directory *d, record *r)
{
    object_name name = name_of(r);
    ircm_site site = site_of(d, name.owner);
    if (!ircm_is_spent(&r->entry, site))
        return;
    if (name.owner != d->self && !outbox_reserve(&d->outbox, r->entry.parent)) {
        d->unsettled = true;
        return;
    }
    ircm_decrement farewell;
    if (ircm_delete(&r->entry, site, &farewell)) {
        queue(d, name, farewell);
    } else {
        d->counts.miscounts += farewell.msg_ctr < 0;
        index_remove(&d->addresses, &r->by_address);
    }
    index_remove(names_of(d, name.owner), &r->by_name);
    record_free(r);
}

/* ---- Export */

static int try_export(directory *d, void *object, int to, object_name *name, record **spare)
{
    record *r = find_by_address(d, object) ?: *spare;
    if (!r)
        return WANTS_RECORD;
    *name = r == *spare ? (object_name){d->self, d->last_id + 1} : name_of(r);
    ircm_entry entry = r->entry;
    if (ircm_send(&entry, site_of(d, name->owner), to) && !loans_lend(&d->loans, lender_key(r), to))
        return ENOMEM;

    if (r == *spare) {
        *spare = NULL;
        r->target = object;
        index_add(&d->exports, &r->by_name, ++d->last_id, d->self);
        index_add(&d->addresses, &r->by_address, address_key(object), 0);
    }
    r->entry = entry;
    d->counts.references_sent++;
    return 0;
}

int directory_export(directory *d, void *object_or_proxy, int to, object_name *name)
{
    record *spare = NULL;
    int outcome;
    do {
        pthread_mutex_lock(&d->lock);
        outcome = try_export(d, object_or_proxy, to, name, &spare);
        pthread_mutex_unlock(&d->lock);
    } while (outcome == WANTS_RECORD && (spare = record_new(true)));
    record_free(spare);
    GC_reachable_here(object_or_proxy);
    return outcome < 0 ? ENOMEM : outcome;
}

/* ---- Import */

typedef struct {
    record *record;
    void *proxy;
} spares;

/* The proxy may have died without our having looked yet. Then the entry simply carries on. */
static bool replace_proxy(directory *d, record *r, void *proxy)
{
    if (!record_link_proxy(r, proxy))
        return false;
    if (r->entry.presence)
        index_remove(&d->addresses, &r->by_address);
    index_add(&d->addresses, &r->by_address, address_key(proxy), 0);
    return true;
}

static void count_arrival(directory *d, ircm_arrival arrival, int from)
{
    d->counts.references_received++;
    if (from == d->self)
        return;
    d->counts.merged += arrival == IRCM_MERGED;
    d->counts.returned += arrival == IRCM_RETURNED;
    d->counts.answered += arrival == IRCM_ANSWERED;
}

static int try_import(directory *d, object_name name, int from, void **result, spares *spare)
{
    record *known = find_by_name(d, name);
    ircm_entry entry = known ? known->entry : (ircm_entry){0};
    ircm_decrement answer;
    ircm_arrival arrival = ircm_receive(&entry, site_of(d, name.owner), from, &answer);
    if (arrival == IRCM_STALE)
        return ESTALE;
    record *r = known ?: spare->record;
    if (!r)
        return WANTS_RECORD;
    void *held = NULL;
    if (known)
        held = name.owner == d->self ? r->target : record_proxy(r);
    if (!held && !spare->proxy)
        return WANTS_PROXY;
    if ((arrival == IRCM_ANSWERED && !outbox_reserve(&d->outbox, from)) ||
        (!held && !replace_proxy(d, r, spare->proxy)))
        return ENOMEM;

    if (!known) {
        spare->record = NULL;
        index_add(&d->imports, &r->by_name, name.id, name.owner);
    }
    r->entry = entry;
    *result = held ?: spare->proxy;
    if (arrival == IRCM_ANSWERED)
        queue(d, name, answer);
    count_arrival(d, arrival, from);
    delete_if_spent(d, r);
    return 0;
}

static bool stock(spares *spare, int wanted)
{
    if (wanted == WANTS_RECORD && !(spare->record = record_new(false)))
        return false;
    return spare->proxy || (spare->proxy = record_new_proxy());
}

int directory_import(directory *d, object_name name, int from, void **object_or_proxy)
{
    record_adopt_thread();
    spares spare = {0};
    int outcome;
    do {
        pthread_mutex_lock(&d->lock);
        outcome = try_import(d, name, from, object_or_proxy, &spare);
        pthread_mutex_unlock(&d->lock);
    } while (outcome < 0 && stock(&spare, outcome));
    record_free(spare.record);
    return outcome < 0 ? ENOMEM : outcome;
}

/* ---- Decrements */

static void apply(directory *d, named_decrement received, int from)
{
    record *r = find_by_name(d, (object_name){(int)received.owner, received.id});
    uint64_t repaid = r ? loans_repay(&d->loans, lender_key(r), from, received.weight) : 0;
    d->counts.miscounts += repaid != (uint64_t)received.weight;
    if (!r)
        return;
    ircm_apply(&r->entry, (ircm_decrement){d->self, received.msg_ctr, repaid});
    delete_if_spent(d, r);
}

void directory_apply(directory *d, const batch *decrements, int from)
{
    pthread_mutex_lock(&d->lock);
    for (size_t i = 0; i < decrements->count; i++)
        apply(d, decrements->items[i], from);
    d->counts.decrements_received += decrements->count;
    pthread_mutex_unlock(&d->lock);
}

static void notice_death(index_node *by_name, void *context)
{
    directory *d = context;
    record *r = CONTAINER_OF(by_name, record, by_name);
    if (r->entry.presence && record_proxy_is_dead(r)) {
        index_remove(&d->addresses, &r->by_address);
        ircm_drop(&r->entry);
    }
    delete_if_spent(d, r);
}

void directory_tidy(directory *d)
{
    pthread_mutex_lock(&d->lock);
    uint64_t collections = GC_get_gc_no();
    if (collections != d->collections_seen || d->unsettled) {
        d->collections_seen = collections;
        d->unsettled = false;
        index_visit(&d->imports, notice_death, d);
    }
    index_trim(&d->exports);
    index_trim(&d->imports);
    index_trim(&d->addresses);
    index_trim(&d->loans);
    pthread_mutex_unlock(&d->lock);
}

int directory_take_decrements(directory *d, batch **chains)
{
    int filled = 0;
    pthread_mutex_lock(&d->lock);
    for (int rank = 0; rank < d->outbox.ranks && d->outbox.ranks_waiting > 0; rank++)
        if (!chains[rank] && (chains[rank] = outbox_take(&d->outbox, rank)))
            filled++;
    pthread_mutex_unlock(&d->lock);
    return filled;
}

/* ---- Questions */

int directory_owner(directory *d, const void *object_or_proxy)
{
    pthread_mutex_lock(&d->lock);
    const record *r = find_by_address(d, object_or_proxy);
    int owner = r ? name_of(r).owner : d->self;
    pthread_mutex_unlock(&d->lock);
    GC_reachable_here(object_or_proxy);
    return owner;
}

static uint64_t count_proxies(const directory *d)
{
    return d->addresses.count - d->exports.count;
}

roost_remote_stats directory_counts(directory *d)
{
    pthread_mutex_lock(&d->lock);
    roost_remote_stats counts = d->counts;
    counts.exported = d->exports.count;
    counts.imported = d->imports.count;
    counts.proxies = count_proxies(d);
    pthread_mutex_unlock(&d->lock);
    return counts;
}

directory_gauges directory_read_gauges(directory *d)
{
    pthread_mutex_lock(&d->lock);
    directory_gauges gauges = {count_proxies(d), d->last_id, d->last_id - d->exports.count};
    pthread_mutex_unlock(&d->lock);
    return gauges;
}

/* ---- Start and end */

bool directory_start(directory *d, int self, int ranks, ircm_options options)
{
    d->self = self;
    d->options = options;
    pthread_mutex_init(&d->lock, NULL);
    return index_start(&d->exports) && index_start(&d->imports) && index_start(&d->addresses) &&
           index_start(&d->loans) && outbox_start(&d->outbox, ranks);
}

static void discard(index_node *by_name, void *unused)
{
    (void)unused;
    record *r = CONTAINER_OF(by_name, record, by_name);
    if (r->entry.presence)
        record_unlink_proxy(r);
    record_free(r);
}

void directory_end(directory *d)
{
    index_visit(&d->exports, discard, NULL);
    index_visit(&d->imports, discard, NULL);
    index_end(&d->exports);
    index_end(&d->imports);
    index_end(&d->addresses);
    loans_end(&d->loans);
    outbox_end(&d->outbox);
    pthread_mutex_destroy(&d->lock);
}
