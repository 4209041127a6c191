/* The calls of roost_remote.h. */
#include "roost_remote.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "gc/remote/channel.h"
#include "gc/remote/collection_trigger.h"
#include "gc/remote/memory.h"

#define KNOWN_FLAGS                                                                                \
    (ROOST_REMOTE_NO_WEIGHTS | ROOST_REMOTE_NO_RETURN_COUNTS | ROOST_REMOTE_NO_FORCED_COLLECTIONS)

struct roost_remote {
    int ranks;
    unsigned flags;
    uint64_t nonce; /* the same on all ranks; tells our wires from another roost_remote's */
    directory directory;

    atomic_flag polling; /* whoever sets it has the rest */
    channel channel;
    collection_trigger trigger;
};

static int fail(int error)
{
    errno = error;
    return -1;
}

static void *fail_with_null(int error)
{
    errno = error;
    return NULL;
}

/* ---- Opening and closing */

static bool mpi_is_running(void)
{
    int begun = 0, ended = 0;
    return MPI_Initialized(&begun) == MPI_SUCCESS && begun &&
           MPI_Finalized(&ended) == MPI_SUCCESS && !ended;
}

static bool is_intracommunicator(MPI_Comm comm)
{
    int is_inter = 0;
    return comm != MPI_COMM_NULL && MPI_Comm_test_inter(comm, &is_inter) == MPI_SUCCESS &&
           !is_inter;
}

static void destroy(roost_remote *remote)
{
    if (!remote)
        return;
    channel_end(&remote->channel);
    directory_end(&remote->directory);
    free(remote);
}

/* Gives 0 or an errno value. */
static int start(roost_remote *remote, MPI_Comm comm, unsigned flags)
{
    int self = 0;
    MPI_Comm_rank(comm, &self);
    MPI_Comm_size(comm, &remote->ranks);
    remote->flags = flags;
    atomic_flag_clear(&remote->polling);
    collection_trigger_start(&remote->trigger);
    ircm_options options = {.merges_by_weight = !(flags & ROOST_REMOTE_NO_WEIGHTS),
                            .counts_returns = !(flags & ROOST_REMOTE_NO_RETURN_COUNTS)};
    if (!directory_start(&remote->directory, self, remote->ranks, options) ||
        !channel_start(&remote->channel, comm, remote->ranks))
        return ENOMEM;
    return flags & ~KNOWN_FLAGS ? EINVAL : 0;
}

/* Collective: all ranks get the same error, or 0 and the same nonce. */
static int agree(MPI_Comm comm, int error, unsigned flags, uint64_t *nonce)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    enum { ERROR, MOST_FLAGS, LEAST_FLAGS, NONCE, FIELDS };
    int64_t most[FIELDS], own[FIELDS] = {
                              [ERROR] = error,
                              [MOST_FLAGS] = flags,
                              [LEAST_FLAGS] = -(int64_t)flags,
                              [NONCE] = (int64_t)now.tv_sec * 1000000000 + now.tv_nsec,
                          };
    if (MPI_Allreduce(own, most, FIELDS, MPI_INT64_T, MPI_MAX, comm) != MPI_SUCCESS)
        return EIO;
    *nonce = most[NONCE];
    return most[MOST_FLAGS] != -most[LEAST_FLAGS] ? EINVAL : (int)most[ERROR];
}

roost_remote *roost_remote_open_with(MPI_Comm comm, unsigned flags)
{
    if (!mpi_is_running() || !is_intracommunicator(comm))
        return fail_with_null(EINVAL);
    MPI_Comm own;
    if (MPI_Comm_dup(comm, &own) != MPI_SUCCESS)
        return fail_with_null(EIO);
    memory_start();
    roost_remote *remote = memory_alloc(1, sizeof *remote);
    uint64_t nonce = 0;
    int error = agree(own, remote ? start(remote, own, flags) : ENOMEM, flags, &nonce);
    if (remote && !error) {
        remote->nonce = nonce;
        return remote;
    }
    destroy(remote);
    MPI_Comm_free(&own);
    return fail_with_null(error);
}

roost_remote *roost_remote_open(MPI_Comm comm)
{
    return roost_remote_open_with(comm, 0);
}

/* Ranks that are still at work may be waiting for decrements from this one, or through it. */
static void poll_until_all_close(roost_remote *remote)
{
    MPI_Request barrier;
    int done = 0;
    if (MPI_Ibarrier(remote->channel.comm, &barrier) != MPI_SUCCESS)
        return;
    while (MPI_Test(&barrier, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done) {
        roost_remote_poll(remote);
        usleep(50);
    }
}

void roost_remote_close(roost_remote *remote)
{
    if (remote && mpi_is_running()) {
        poll_until_all_close(remote);
        atomic_flag_test_and_set(&remote->polling); /* against a finalizer that polls */
        channel_drain(&remote->channel);
        MPI_Comm_free(&remote->channel.comm);
    }
    destroy(remote);
}

/* ---- References */

static uint64_t mix(uint64_t bits)
{
    bits = (bits ^ bits >> 32) * 0xd6e8feb86659fd93U;
    bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15U;
    return bits ^ bits >> 32;
}

static uint32_t check_of(const roost_remote *remote, object_name name)
{
    return (uint32_t)mix(mix(remote->nonce ^ name.id) + (uint64_t)name.owner);
}

static bool is_rank(const roost_remote *remote, int rank)
{
    return remote && rank >= 0 && rank < remote->ranks;
}

int roost_remote_export(roost_remote *remote, void *object_or_proxy, int to_rank, roost_wire *out)
{
    if (!is_rank(remote, to_rank) || !object_or_proxy || !out)
        return fail(EINVAL);
    object_name name;
    int error = directory_export(&remote->directory, object_or_proxy, to_rank, &name);
    if (error)
        return fail(error);
    *out = (roost_wire){.owner = name.owner, .check = check_of(remote, name), .id = name.id};
    return 0;
}

void *roost_remote_import(roost_remote *remote, roost_wire wire, int from_rank)
{
    object_name name = {wire.owner, wire.id};
    if (!is_rank(remote, from_rank) || !is_rank(remote, wire.owner) || wire.id == 0 ||
        wire.check != check_of(remote, name))
        return fail_with_null(EINVAL);
    void *object_or_proxy;
    int error = directory_import(&remote->directory, name, from_rank, &object_or_proxy);
    return error ? fail_with_null(error) : object_or_proxy;
}

static void collect_if_due(roost_remote *remote)
{
    directory_gauges gauges = directory_read_gauges(&remote->directory);
    if (collection_trigger_is_due(&remote->trigger, gauges))
        collection_trigger_collect(&remote->trigger, gauges);
}

void roost_remote_poll(roost_remote *remote)
{
    if (!remote || atomic_flag_test_and_set(&remote->polling))
        return;
    directory *d = &remote->directory;
    if (mpi_is_running()) {
        channel_receive(&remote->channel, d);
        if (!(remote->flags & ROOST_REMOTE_NO_FORCED_COLLECTIONS))
            collect_if_due(remote);
        directory_tidy(d);
        channel_send(&remote->channel, d);
    }
    atomic_flag_clear(&remote->polling);
}

/* ---- Questions */

int roost_remote_owner(roost_remote *remote, const void *object_or_proxy)
{
    if (!remote || !object_or_proxy)
        return fail(EINVAL);
    return directory_owner(&remote->directory, object_or_proxy);
}

int roost_remote_is_proxy(roost_remote *remote, const void *pointer)
{
    return remote && directory_owner(&remote->directory, pointer) != remote->directory.self;
}

int roost_remote_get_stats(roost_remote *remote, roost_remote_stats *out)
{
    if (!remote || !out)
        return fail(EINVAL);
    *out = directory_counts(&remote->directory);
    out->messages_sent = remote->channel.messages_sent;
    out->messages_received = remote->channel.messages_received;
    out->mpi_failures = remote->channel.failures;
    out->forced_collections = remote->trigger.forced;
    return 0;
}
