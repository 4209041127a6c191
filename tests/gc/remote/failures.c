/* MPI calls that return errors, by way of its profiling interface. */
#include "tests/gc/remote/ranks.h"

#define OVERRIDE __attribute__((visibility("default")))

/* Each happens once. */
static _Thread_local enum { NONE, SEND_REFUSED, SEND_LOST, COMPLETION_FAILS } next_fault;

OVERRIDE int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int to, int tag,
                       MPI_Comm comm, MPI_Request *request)
{
    if (next_fault == SEND_REFUSED) {
        next_fault = NONE;
        return MPI_ERR_OTHER;
    }
    if (next_fault == SEND_LOST) {
        next_fault = COMPLETION_FAILS;
        to = MPI_PROC_NULL;
    }
    return PMPI_Isend(buffer, count, type, to, tag, comm, request);
}

OVERRIDE int MPI_Test(MPI_Request *request, int *done, MPI_Status *status)
{
    int result = PMPI_Test(request, done, status);
    if (next_fault != COMPLETION_FAILS || !*done)
        return result;
    next_fault = NONE;
    return MPI_ERR_OTHER;
}

static bool fault_has_come(void)
{
    return next_fault == NONE;
}

/* Rank 1 gives up its proxy, and one end of that decrement's way has a fault. */
static void release_with_fault(int faulty_rank, int fault)
{
    create();
    pass(0, 1);
    held = NULL;
    collect();
    next_fault = rank == faulty_rank ? fault : NONE;
    roost_remote_poll(remote);
    assert_true(poll_until(fault_has_come));
    assert_int_equal(counts().mpi_failures, rank == faulty_rank);
}

static void assert_kept_until_the_close(void)
{
    collect();
    assert_int_equal(is_alive(), rank == 0);
    reopen(0);
    assert_all_goes();
}

RANKS_TEST(a_send_that_is_refused_is_made_again)
{
    release_with_fault(1, SEND_REFUSED);
    assert_false(survives_settling());
}

RANKS_TEST(the_close_does_not_wait_for_a_batch_whose_send_failed)
{
    release_with_fault(1, SEND_LOST);
    assert_kept_until_the_close();
}

RANKS_TEST(the_close_does_not_wait_for_a_batch_whose_receive_failed)
{
    release_with_fault(0, COMPLETION_FAILS);
    assert_kept_until_the_close();
}
