/* A stop neither cuts a long transfer short nor makes it last longer. */
#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/preload/support/witness.h"
#include "tests/preload/wrappers/waiting.h"
#include "tests/support/process.h"
#include "tests/support/refuse.h"
#include "tests/support/worker.h"

static char sent[MIB], received[MIB];
static int ends[2];

static void *transfer_whole(void *call)
{
    if (variant_is(call, "recv"))
        return (void *)recv(ends[0], received, MIB, MSG_WAITALL);
    return (void *)(variant_is(call, "send") ? send(ends[1], sent, MIB, 0)
                                             : write(ends[1], sent, MIB));
}

FRESH_TEST(a_stop_does_not_cut_short_a_blocking, .each = "write send recv", .under = COLLECTING)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < MIB; i++)
        sent[i] = (char)random_next(&seed);
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    with_timeouts(ends[variant_is(variant, "recv")], FOR_EVER_MS);
    pthread_t thread = thread_start(transfer_whole, (void *)variant);
    for (size_t done = 0, piece = MIB / 8; done < MIB; done += piece) {
        assert_int_equal(variant_is(variant, "recv")
                             ? write(ends[1], sent + done, piece)
                             : recv(ends[0], received + done, piece, MSG_WAITALL),
                         piece);
        leak_through_collections();
    }
    assert_int_equal((size_t)thread_join(thread), MIB);
    assert_memory_equal(sent, received, MIB);
}

static pthread_t start_receiving(int timeout_ms)
{
    with_timeouts(ends[0], timeout_ms);
    pthread_t thread = thread_start(transfer_whole, "recv");
    process_await_others_asleep();
    return thread;
}

static void send_a_byte(void)
{
    assert_int_equal(write(ends[1], "x", 1), 1);
}

FRESH_TEST(stops_do_not_renew_the_timeout_of_a_trickling_transfer, .under = COLLECTING)
{
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    send_a_byte();
    pthread_t thread = start_receiving(300);
    void *count;
    for (int round = 0; pthread_tryjoin_np(thread, &count) != 0; round++) {
        assert_at_most(round, 100);
        send_a_byte();
        idle_for(20);
        collect_once_and_meanwhile(NULL);
    }
    assert_in_range((size_t)count, 1, 102);
}

static void send_and_outlast_the_timeout(void)
{
    send_a_byte();
    shutdown(ends[1], SHUT_WR);
    idle_for(WAIT_MS);
}

FRESH_TEST(data_that_comes_in_time_is_received_after_a_long_stop, .under = COLLECTING)
{
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    pthread_t thread = start_receiving(WAIT_MS);
    collect_once_and_meanwhile(send_and_outlast_the_timeout);
    assert_int_equal((size_t)thread_join(thread), 1);
}

FRESH_TEST(a_transfer_goes_on_after_a_stop_where_polling_is_forbidden, .under = COLLECTING)
{
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    refuse_call(SYS_ppoll, EPERM);
    pthread_t thread = start_receiving(100 * WAIT_MS);
    collect_once_and_meanwhile(NULL);
    process_await_others_asleep();
    send_a_byte();
    shutdown(ends[1], SHUT_WR);
    assert_int_equal((size_t)thread_join(thread), 1);
}

FRESH_TEST(a_reset_after_a_stop_is_left_for_the_next_call, .under = COLLECTING)
{
    int server = listener(0);
    ends[0] = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect_to(server, ends[0]), 0);
    ends[1] = accept(server, NULL, NULL);
    send_a_byte();
    pthread_t thread = start_receiving(0);
    collect_once_and_meanwhile(NULL);
    process_await_others_asleep();
    struct linger abrupt = {.l_onoff = 1};
    assert_int_equal(setsockopt(ends[1], SOL_SOCKET, SO_LINGER, &abrupt, sizeof abrupt), 0);
    close(ends[1]);
    assert_int_equal((size_t)thread_join(thread), 1);
    assert_fails(recv(ends[0], received, 1, 0), -1, ECONNRESET);
}
