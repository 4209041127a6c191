/* Ties an IRCM entry to the heap. The record of an exported object is a root for it, and pins it.
 * That of an imported one has a weak link to its proxy.
 *
 * Finalizers would be the other way to learn of its death. But they run when the program lets them,
 * a proxy has only one, and another finalizer may bring the proxy back; a long link is cleared only
 * once nothing can. */
#pragma once

#include "gc/remote/index.h"
#include "gc/remote/ircm.h"

typedef struct {
    index_node by_name;    /* the object's id and owner */
    index_node by_address; /* in use for an export, and while the entry has `presence` */
    ircm_entry entry;
    void *target; /* the object; or the proxy, hidden, until the collector clears it */
} record;

/* These three may collect and run finalizers, so call them with no lock held. */
record *record_new(bool for_export);
void *record_new_proxy(void);
void record_adopt_thread(void); /* so that the caller's stack can hold a proxy */

void record_free(record *r);

/* Links a new proxy in place of a dead one, or of none. False without memory. */
bool record_link_proxy(record *r, void *proxy);
void record_unlink_proxy(record *r);

/* The linked proxy, which is then safe from collection, or NULL if it has died. */
void *record_proxy(record *r);
bool record_proxy_is_dead(const record *r);

/* Whether a pointer is the record's object or proxy. A dead proxy's address may be in use again. */
bool record_is_for(const record *r, const void *pointer);

/* A key for an address, which the collector does not take for a pointer. */
static inline uint64_t address_key(const void *address)
{
    uint64_t bits = (uintptr_t)address;
    return ~(bits >> 4 | bits << 60);
}
