/* Non-blocking sends and one standing receive. A call that fails is counted, and made again at the
 * next poll, unless its batch may have arrived: to lose one only keeps objects too long. */
#include "gc/remote/channel.h"

#include <stdlib.h>

#include "gc/remote/memory.h"

enum { TAG = 0, WORDS = sizeof(named_decrement) / sizeof(int64_t) };

static bool succeeds(channel *c, int result)
{
    if (result != MPI_SUCCESS)
        c->failures++;
    return result == MPI_SUCCESS;
}

bool channel_start(channel *c, MPI_Comm comm, int ranks)
{
    c->comm = comm;
    c->receive = MPI_REQUEST_NULL;
    c->chains = memory_alloc(ranks, sizeof(void *));
    c->sends = memory_alloc(ranks, sizeof(MPI_Request));
    c->sent = memory_alloc(ranks, sizeof *c->sent);
    if (!c->chains || !c->sends || !c->sent)
        return false;
    c->ranks = ranks;
    for (int rank = 0; rank < ranks; rank++)
        c->sends[rank] = MPI_REQUEST_NULL;
    return true;
}

void channel_end(channel *c)
{
    for (int rank = 0; rank < c->ranks; rank++)
        batch_free_all(c->chains[rank]);
    free(c->chains);
    free(c->sends);
    free(c->sent);
}

/* ---- Receiving */

static bool keep_listening(channel *c)
{
    if (c->receive != MPI_REQUEST_NULL ||
        succeeds(c, MPI_Irecv(c->inbox.items, BATCH_CAPACITY * WORDS, MPI_INT64_T, MPI_ANY_SOURCE,
                              TAG, c->comm, &c->receive)))
        return true;
    c->receive = MPI_REQUEST_NULL;
    return false;
}

/* Says whether a batch has come into the inbox. */
static bool try_receive(channel *c, int *from)
{
    MPI_Status status;
    int arrived = 0, words = 0;
    if (!keep_listening(c))
        return false;
    bool intact = succeeds(c, MPI_Test(&c->receive, &arrived, &status));
    c->messages_received += c->receive == MPI_REQUEST_NULL; /* if spoilt, it will not come again */
    if (!intact || !arrived)
        return false;
    c->inbox.count = succeeds(c, MPI_Get_count(&status, MPI_INT64_T, &words)) ? words / WORDS : 0;
    *from = status.MPI_SOURCE;
    return true;
}

void channel_receive(channel *c, directory *d)
{
    for (int from; try_receive(c, &from);)
        directory_apply(d, &c->inbox, from);
}

/* ---- Sending */

static bool begin_send(channel *c, int to)
{
    const batch *first = c->chains[to];
    if (!succeeds(c, MPI_Isend(first->items, (int)first->count * WORDS, MPI_INT64_T, to, TAG,
                               c->comm, &c->sends[to]))) {
        c->sends[to] = MPI_REQUEST_NULL;
        return false;
    }
    c->sent[to]++;
    c->messages_sent++;
    return true;
}

/* Says whether MPI has finished with the first batch for a rank. */
static bool try_send(channel *c, int to)
{
    if (c->sends[to] == MPI_REQUEST_NULL && !begin_send(c, to))
        return false;
    int done;
    bool intact = succeeds(c, MPI_Test(&c->sends[to], &done, MPI_STATUS_IGNORE));
    if (c->sends[to] != MPI_REQUEST_NULL)
        return false;
    c->sent[to] -= !intact;
    return true;
}

void channel_send(channel *c, directory *d)
{
    c->chains_in_use += directory_take_decrements(d, c->chains);
    for (int to = 0; to < c->ranks && c->chains_in_use > 0; to++) {
        while (c->chains[to] && try_send(c, to)) {
            c->chains[to] = batch_pop(c->chains[to]);
            c->chains_in_use -= !c->chains[to];
        }
    }
}

/* ---- Closing */

void channel_drain(channel *c)
{
    uint64_t sent_here = 0;
    succeeds(c, MPI_Reduce_scatter_block(c->sent, &sent_here, 1, MPI_UINT64_T, MPI_SUM, c->comm));
    uint64_t failures = c->failures;
    for (int from; c->messages_received < sent_here && c->failures == failures;)
        try_receive(c, &from);
    if (c->receive != MPI_REQUEST_NULL && succeeds(c, MPI_Cancel(&c->receive)))
        MPI_Wait(&c->receive, MPI_STATUS_IGNORE);
    for (int rank = 0; rank < c->ranks; rank++)
        MPI_Wait(&c->sends[rank], MPI_STATUS_IGNORE);
}
