/* Decrements that wait to be sent, in batches by destination. Their order does not matter. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "gc/remote/ircm.h"

/* Few enough that MPI libraries send a batch without a handshake. */
#define BATCH_CAPACITY 128

typedef struct {
    int owner;
    uint64_t id;
} object_name;

/* As it travels: words of one type. */
typedef struct {
    int64_t owner, id, msg_ctr, weight;
} named_decrement;

typedef struct batch {
    struct batch *next;
    size_t count;
    named_decrement items[BATCH_CAPACITY];
} batch;

typedef struct {
    batch **waiting; /* a chain for each rank, whose first batch may have room */
    int ranks;
    int ranks_waiting;
} outbox;

bool outbox_start(outbox *box, int ranks);
void outbox_end(outbox *box);

/* Makes sure that the next outbox_add for this rank has room. False without memory. */
bool outbox_reserve(outbox *box, int to);
void outbox_add(outbox *box, object_name name, ircm_decrement decrement);

/* Hands over the chain for a rank, or NULL. */
batch *outbox_take(outbox *box, int to);

/* Frees the first batch of a chain and gives the rest; frees them all. */
batch *batch_pop(batch *chain);
void batch_free_all(batch *chain);
