/* Carries a directory's decrements over MPI. For one thread at a time. */
#pragma once

#include <mpi.h>
#include <stdatomic.h>

#include "gc/remote/directory.h"

/* Each rank has at most one batch on its way, so one that does not poll holds up no other. */
typedef struct {
    MPI_Comm comm; /* private */
    int ranks;

    batch **chains; /* for each rank, those to send */
    int chains_in_use;
    MPI_Request *sends; /* for each rank, of the first in its chain */
    uint64_t *sent;     /* for each rank, the messages that its close must wait for */

    MPI_Request receive;
    batch inbox;

    _Atomic uint64_t messages_sent, messages_received, failures; /* any thread may read these */
} channel;

/* Takes a zeroed channel, which needs channel_end even if this fails. */
bool channel_start(channel *c, MPI_Comm comm, int ranks);
void channel_end(channel *c);

/* Each does all that it can without waiting. */
void channel_receive(channel *c, directory *d);
void channel_send(channel *c, directory *d);

/* Collective: sends nothing more, and waits until MPI holds no message or request of ours. */
void channel_drain(channel *c);
