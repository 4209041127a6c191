/* All that one rank knows of shared objects: runs IRCM for each, and queues the decrements. It
 * makes no MPI call, and any thread may call it. Functions that can fail give 0 or an errno value,
 * and change nothing when they fail. */
#pragma once

#include <pthread.h>

#include "gc/remote/index.h"
#include "gc/remote/outbox.h"
#include "roost_remote.h"

typedef struct {
    int self;
    ircm_options options;

    /* Guards the rest, and the records. It comes before the collector's lock, and no finalizer or
     * MPI call runs under it. */
    pthread_mutex_t lock;
    hash_index exports, imports; /* records, by name */
    hash_index addresses;        /* the same, by object or proxy */
    hash_index loans;
    outbox outbox;
    uint64_t last_id;
    uint64_t collections_seen;
    bool unsettled; /* a spent entry has had no room for its decrement */
    roost_remote_stats counts;
} directory;

/* Takes a zeroed directory, which needs directory_end even if this fails. */
bool directory_start(directory *d, int self, int ranks, ircm_options options);
void directory_end(directory *d);

int directory_export(directory *d, void *object_or_proxy, int to, object_name *name);
int directory_import(directory *d, object_name name, int from, void **object_or_proxy);
int directory_owner(directory *d, const void *object_or_proxy);

void directory_apply(directory *d, const batch *decrements, int from);

/* Acts on the proxies that have died since the last call. */
void directory_tidy(directory *d);

/* Fills each empty one of `chains`, one for each rank, and gives how many it filled. */
int directory_take_decrements(directory *d, batch **chains);

roost_remote_stats directory_counts(directory *d);

/* What says whether a collection could do any good. */
typedef struct {
    uint64_t proxies;  /* now */
    uint64_t exported; /* objects that have become shared, so far */
    uint64_t released; /* those of them that have become local again */
} directory_gauges;

directory_gauges directory_read_gauges(directory *d);
