/* Indirect Reference Counting, Modified (Maeda and Ishikawa, section 4.5), for one object on one
 * rank. These functions touch nothing but the entry: the caller carries the messages, in any order.
 *
 * The entries for an object form a tree. Its root is at the owner, and an entry's parent is the
 * rank from which the reference first came. The tree is taken down from the leaves. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool merges_by_weight; /* the paper's technique (1) */
    bool counts_returns;   /* its technique (2); with neither, this is plain IRC */
} ircm_options;

/* Where an entry lies. */
typedef struct {
    int self, owner;
    ircm_options options;
} ircm_site;

/* The paper's OD at the owner, which uses the first two fields, and its ER elsewhere. All zero
 * while there is no entry. */
typedef struct {
    uint64_t rc;         /* references sent from here that no decrement has yet made good */
    int64_t msg_ctr;     /* returns sent from here or from deleted children, less those received */
    uint64_t ref_weight; /* references received from the parent */
    int parent;
    bool presence; /* the program here may still hold the reference */
    bool valid;
} ircm_entry;

/* decr(o, m, n) */
typedef struct {
    int to;
    int64_t msg_ctr;
    uint64_t weight;
} ircm_decrement;

typedef enum {
    IRCM_STALE,    /* no such reference can be in flight; nothing has changed */
    IRCM_FIRST,    /* it made the entry */
    IRCM_MERGED,   /* into the weight */
    IRCM_RETURNED, /* to the owner, and counted */
    IRCM_ANSWERED, /* the sender is owed a decrement */
} ircm_arrival;

/* Sends a reference, and says whether a decrement will come back for it. */
bool ircm_send(ircm_entry *entry, ircm_site site, int to);

/* Receives a reference. `answer` is set for IRCM_ANSWERED. */
ircm_arrival ircm_receive(ircm_entry *entry, ircm_site site, int from, ircm_decrement *answer);

/* A local collection has found that the program no longer holds the reference. */
void ircm_drop(ircm_entry *entry);

void ircm_apply(ircm_entry *entry, ircm_decrement decrement);

/* The condition for deletion, which can come true in ircm_receive, ircm_drop and ircm_apply. */
bool ircm_is_spent(const ircm_entry *entry, ircm_site site);

/* Deletes a spent entry, and says whether its parent is owed `farewell`. The owner has no parent,
 * and the object is then local again. */
bool ircm_delete(ircm_entry *entry, ircm_site site, ircm_decrement *farewell);
