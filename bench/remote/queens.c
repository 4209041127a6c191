/* N queens by layered streams: queens SIZE SPREAD ROUNDS
 *
 * The stream for a row has an item for each column: that column, with the stream for the row above
 * less all that a queen there would attack. So a solution is a path through the streams. Each
 * stream filters another as that one grows. Streams up to SPREAD deep are dealt out to the ranks in
 * turn, and the smaller ones below stay with their parents. */
#include <inttypes.h>
#include <stdio.h>

#include "bench/remote/post.h"

#define MOST_ROWS 12

typedef struct node {
    struct node *next;
    void *stream; /* NULL in an item of the first row */
    int64_t column;
} node;

typedef struct {
    node *items, *readers;
    int64_t queen, rows_away; /* what it filters for */
} stream;

enum { FILTER, LISTEN, OFFER, APPEND, COUNT };

static int64_t spread, solutions;

static void push(node **list, void *s, int64_t column)
{
    node *n = post_new(sizeof *n);
    *n = (node){*list, s, column};
    *list = n;
}

static void start_filter(stream *parent, void *input, int64_t column, int64_t queen, int64_t away)
{
    static unsigned turn;
    int rank = away <= spread ? (int)((post.rank + turn++) % post.ranks) : post.rank;
    post_to_rank(rank, (call){FILTER, {parent, input}, {column, queen, away}});
}

/* Makes a stream that reads the input, as an item of its parent. */
static void on_filter(const call *c)
{
    stream *s = post_new(sizeof *s);
    *s = (stream){.queen = c->values[1], .rows_away = c->values[2]};
    post_to_receiver((call){APPEND, {c->references[0], s}, {c->values[0]}});
    post_to_receiver((call){LISTEN, {c->references[1], s}, {0}});
}

static void on_listen(const call *c)
{
    stream *s = c->references[0];
    push(&s->readers, c->references[1], 0);
    for (const node *item = s->items; item; item = item->next)
        post_to_receiver((call){OFFER, {c->references[1], item->stream}, {item->column}});
}

static void on_append(const call *c)
{
    stream *s = c->references[0];
    push(&s->items, c->references[1], c->values[0]);
    for (const node *reader = s->readers; reader; reader = reader->next)
        post_to_receiver((call){OFFER, {reader->stream, c->references[1]}, {c->values[0]}});
}

/* An item of the stream that this one filters. */
static void on_offer(const call *c)
{
    stream *s = c->references[0];
    int64_t column = c->values[0], apart = column - s->queen;
    if (apart == 0 || apart == s->rows_away || apart == -s->rows_away)
        return;
    if (c->references[1])
        start_filter(s, c->references[1], column, s->queen, s->rows_away + 1);
    else
        on_append(c);
}

static void on_count(const call *c)
{
    const stream *s = c->references[0];
    for (const node *item = s->items; item; item = item->next) {
        if (item->stream)
            post_to_receiver((call){COUNT, {item->stream}, {0}});
        else
            solutions++;
    }
}

__attribute__((noinline)) static void solve(long size)
{
    stream *above = NULL;
    for (long row = 0; post.rank == 0 && row < size; row++) {
        stream *s = post_new(sizeof *s);
        for (long column = 0; column < size; column++) {
            if (above)
                start_filter(s, above, column, column, 1);
            else
                push(&s->items, NULL, column);
        }
        above = s;
    }
    post_deliver_all();
    if (above)
        post_to_receiver((call){COUNT, {above}, {0}});
    post_deliver_all();
}

int main(int argc, char **argv)
{
    static method_function *const methods[] = {[FILTER] = on_filter,
                                               [LISTEN] = on_listen,
                                               [OFFER] = on_offer,
                                               [APPEND] = on_append,
                                               [COUNT] = on_count};
    long size = post_argument(argc, argv, 1, MOST_ROWS);
    spread = post_argument(argc, argv, 2, MOST_ROWS);
    long rounds = post_argument(argc, argv, 3, INT32_MAX);
    post_open(methods);
    for (long round = 0; round < rounds; round++)
        solve(size);
    int64_t total = post_sum(solutions);
    if (post.rank == 0)
        printf("%" PRId64 " solutions in all\n", total);
    post_close();
    return 0;
}
