/* References to collected objects, passed between MPI ranks. Link libroost-remote, and one of
 * libroost and Roost's libgc.
 *
 * Any thread may call these functions. Only open, poll and close call MPI, so only they are bound
 * by its thread level; the others may be called from finalizers too. */
#ifndef ROOST_REMOTE_H
#define ROOST_REMOTE_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

typedef struct roost_remote roost_remote;

/* An object's name, to be sent as plain bytes. It is the same whoever exports the object, and to
 * whichever rank, for as long as any reference to it is out. */
typedef struct {
    int32_t owner;
    uint32_t check; /* of the other two fields, and of the roost_remote that they belong to */
    uint64_t id;    /* never used again */
} roost_wire;

/* Collective. Gives NULL on every rank if one fails, with errno EINVAL (MPI is not running, or this
 * is no intracommunicator), ENOMEM, or EIO (an MPI call failed). */
roost_remote *roost_remote_open(MPI_Comm comm);

/* The same, with flags, which must be equal on all ranks. The first two are for measurement. */
#define ROOST_REMOTE_NO_WEIGHTS            1U /* do not merge decrements to a parent */
#define ROOST_REMOTE_NO_RETURN_COUNTS      2U /* answer a returned reference with a decrement */
#define ROOST_REMOTE_NO_FORCED_COLLECTIONS 4U /* polling never starts a collection */
roost_remote *roost_remote_open_with(MPI_Comm comm, unsigned flags);

/* Makes one reference for `to_rank`, which must import it exactly once. From now on the object
 * stays alive and in place until no reference or proxy is left. Gives 0, or -1 with EINVAL or
 * ENOMEM. */
int roost_remote_export(roost_remote *remote, void *object_or_proxy, int to_rank, roost_wire *out);

/* Takes the reference that `from_rank` exported to this rank. Gives the object at its owner, and
 * elsewhere its proxy: an opaque collected object, one for each remote object, never to be freed by
 * hand. Gives NULL with EINVAL (a malformed wire or a bad rank), ESTALE (a reference that this rank
 * can tell is used up), or ENOMEM, after which the call may be made again. */
void *roost_remote_import(roost_remote *remote, roost_wire wire, int from_rank);

/* Sends and receives pending decrements, and waits for no other rank. Now and then it collects, so
 * that a rank that allocates little still gives up the proxies that it has dropped. */
void roost_remote_poll(roost_remote *remote);

/* Collective, and polls until every rank has called it. Then all references are void, and objects
 * and proxies are ordinary objects. No other thread may be using `remote`. NULL does nothing. */
void roost_remote_close(roost_remote *remote);

/* Whether a pointer, which may have any value, is a proxy that came from `remote`. */
int roost_remote_is_proxy(roost_remote *remote, const void *pointer);

/* The rank that owns a proxy's object, and this rank for any other pointer. Gives -1 and EINVAL for
 * NULL. */
int roost_remote_owner(roost_remote *remote, const void *object_or_proxy);

typedef struct roost_remote_stats {
    /* Now. */
    uint64_t exported; /* objects of this rank that references keep alive */
    uint64_t imported; /* other ranks' objects with a proxy here, or passed on from here */
    uint64_t proxies;  /* those with a proxy, as of the last poll */

    /* So far. A reference from another rank, to an object already known here, counts in one of
     * `merged`, `returned` and `answered`. Without the optimisations, each costs a decrement. */
    uint64_t references_sent;
    uint64_t references_received;
    uint64_t merged;          /* into a weight */
    uint64_t returned;        /* to this rank as their owner, and only counted */
    uint64_t answered;        /* with a decrement */
    uint64_t decrements_sent; /* before batching, and counted when they are queued */
    uint64_t decrements_received;
    uint64_t messages_sent; /* MPI messages, each a batch of decrements */
    uint64_t messages_received;
    uint64_t forced_collections;
    uint64_t miscounts;    /* proofs that a wire was imported twice, or by or from the wrong rank */
    uint64_t mpi_failures; /* calls that returned an error while polling */
    uint64_t reserved[17]; /* zero; later fields go here */
} roost_remote_stats;

/* This rank's counts, in constant time. Gives 0, or -1 with EINVAL. */
int roost_remote_get_stats(roost_remote *remote, roost_remote_stats *out);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
