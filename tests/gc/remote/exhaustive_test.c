/* Visits every state that three ranks can reach with one object and a few sends: any holder sends
 * to any rank, itself included; any message arrives next; drops and deletions come at any time.
 *
 *     PROGRAM SENDS */
#include <stdlib.h>
#include <string.h>

#include "gc/remote/ircm.h"
#include "tests/support/test.h"

enum { RANKS = 3, OWNER = 0, MOST_SENDS = 8 };

/* States are of bytes, so that they compare and hash as memory. */
typedef struct {
    int8_t rc, msg_ctr, ref_weight, parent, presence, valid;
} packed_entry;

typedef struct {
    enum __attribute__((packed)) { NONE, REFERENCE, DECREMENT } kind;
    int8_t to, from_or_weight, msg_ctr;
} message;

/* A send has at most one message under way at a time: the reference, or its decrement. */
typedef struct {
    packed_entry entries[RANKS];
    message network[MOST_SENDS]; /* sorted, with the empty places last */
    int8_t sends_left, is_state;
} system_state;

static struct {
    int sends;
    ircm_options options;
    system_state *seen;
    size_t capacity, count, ends;
} search;

static ircm_site at(int rank)
{
    return (ircm_site){rank, OWNER, search.options};
}

static ircm_entry entry_of(const system_state *s, int rank)
{
    packed_entry e = s->entries[rank];
    return (ircm_entry){e.rc, e.msg_ctr, e.ref_weight, e.parent, e.presence, e.valid};
}

static int descending(const void *a, const void *b)
{
    return memcmp(b, a, sizeof(message));
}

static system_state *place_for(const system_state *s)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < sizeof *s; i++)
        hash = (hash ^ ((const uint8_t *)s)[i]) * 0x9e3779b97f4a7c15U + (hash >> 29);
    for (;; hash++) {
        system_state *place = &search.seen[hash % search.capacity];
        if (!place->is_state || memcmp(place, s, sizeof *s) == 0)
            return place;
    }
}

static void grow(void)
{
    system_state *old = search.seen;
    size_t old_capacity = search.capacity;
    search.capacity = 2 * old_capacity + 1023;
    search.seen = calloc(search.capacity, sizeof *old);
    assert_non_null(search.seen);
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].is_state)
            *place_for(&old[i]) = old[i];
    free(old);
}

static bool is_new(const system_state *s)
{
    if (search.count >= search.capacity / 4 * 3)
        grow();
    system_state *place = place_for(s);
    if (place->is_state)
        return false;
    *place = *s;
    search.count++;
    return true;
}

static void explore(const system_state *s);

/* Goes on from a step that changed one rank's entry and perhaps sent a message. */
static void go_on(system_state s, int rank, ircm_entry e, message sent)
{
    s.entries[rank] = (packed_entry){e.rc, e.msg_ctr, e.ref_weight, e.parent, e.presence, e.valid};
    int empty = 0;
    while (sent.kind != NONE && s.network[empty].kind != NONE)
        assert_true(++empty < search.sends);
    if (sent.kind != NONE)
        s.network[empty] = sent;
    qsort(s.network, search.sends, sizeof sent, descending);
    if (is_new(&s))
        explore(&s);
}

static message message_of(bool is_sent, const ircm_decrement *d)
{
    return is_sent ? (message){DECREMENT, d->to, d->weight, d->msg_ctr} : (message){.kind = NONE};
}

static void deliver(system_state s, int which)
{
    message m = s.network[which];
    s.network[which] = (message){.kind = NONE};
    ircm_entry e = entry_of(&s, m.to);
    ircm_decrement answer;
    bool answered = false;
    if (m.kind == REFERENCE) {
        ircm_arrival arrival = ircm_receive(&e, at(m.to), m.from_or_weight, &answer);
        assert_int_not_equal(arrival, IRCM_STALE);
        assert_true(m.to == OWNER || e.presence);
        answered = arrival == IRCM_ANSWERED;
    } else {
        assert_true(e.valid && e.rc >= (uint64_t)m.from_or_weight);
        ircm_apply(&e, (ircm_decrement){m.to, m.msg_ctr, m.from_or_weight});
    }
    go_on(s, m.to, e, message_of(answered, &answer));
}

static void send_from(system_state s, int from, int to)
{
    ircm_entry e = entry_of(&s, from);
    ircm_send(&e, at(from), to);
    s.sends_left--;
    go_on(s, from, e, (message){REFERENCE, to, from, 0});
}

/* Takes each step that a rank can, and says whether it has more to do than send. */
static bool act(const system_state *s, int rank)
{
    ircm_entry e = entry_of(s, rank);
    for (int to = 0; to < RANKS && s->sends_left > 0 && (rank == OWNER || e.presence); to++)
        send_from(*s, rank, to);
    ircm_decrement farewell;
    bool tells_parent = false;
    if (e.presence)
        ircm_drop(&e);
    else if (ircm_is_spent(&e, at(rank)))
        tells_parent = ircm_delete(&e, at(rank), &farewell);
    else
        return false;
    go_on(*s, rank, e, message_of(tells_parent, &farewell));
    return true;
}

static void explore(const system_state *s)
{
    bool anything_in_flight = s->network[0].kind != NONE;
    bool anything_remote = anything_in_flight || s->entries[1].valid || s->entries[2].valid;
    ircm_entry directory = entry_of(s, OWNER);
    bool released = !directory.valid || ircm_is_spent(&directory, at(OWNER));
    assert_false(released && anything_remote);

    bool can_go_on = anything_in_flight;
    for (int rank = 0; rank < RANKS; rank++)
        can_go_on |= act(s, rank);
    for (int which = 0; which < search.sends && s->network[which].kind != NONE; which++)
        deliver(*s, which);

    /* Without sends every path is finite, so each one comes here. */
    if (!can_go_on) {
        assert_false(directory.valid || anything_remote);
        search.ends++;
    }
}

static void nothing_goes_early_and_all_goes_in_the_end(void **state)
{
    search.options = *(ircm_options *)*state;
    search.count = search.ends = 0;
    go_on((system_state){.sends_left = search.sends, .is_state = true}, OWNER, (ircm_entry){0},
          (message){.kind = NONE});
    print_message("# %zu states with %d sends\n", search.count, search.sends);
    assert_int_equal(search.ends, search.sends + 1); /* the empty system, with each number left */
    free(search.seen);
    search.seen = NULL;
    search.capacity = 0;
}

#define UNDER(name, weights, returns)                                                              \
    {                                                                                              \
        "in every order, nothing goes early and all goes in the end: " name,                       \
            nothing_goes_early_and_all_goes_in_the_end, NULL, NULL,                                \
            &(ircm_options){weights, returns},                                                     \
    }

int main(int argc, char **argv)
{
    search.sends = argc == 2 ? (int)strtol(argv[1], NULL, 10) : 0;
    if (search.sends < 1 || search.sends > MOST_SENDS)
        return 2;
    const struct CMUnitTest tests[] = {
        UNDER("IRC", false, false),
        UNDER("weights alone", true, false),
        UNDER("return counts alone", false, true),
        UNDER("IRCM", true, true),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
