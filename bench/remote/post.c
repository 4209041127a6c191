/* Turns calls into letters and back, and exchanges them. */
#include "bench/remote/post.h"

#include <gc.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "bench/support/workload.h"

typedef struct {
    int method;
    unsigned present; /* a bit for each reference that is not NULL */
    roost_wire wires[CALL_REFERENCES];
    int64_t values[CALL_VALUES];
} letter;

typedef struct {
    letter *letters;
    size_t count, capacity;
} sack;

post_office post;

static struct {
    method_function *const *methods;
    sack *outgoing, *incoming; /* for each rank */
    int *counts_out, *counts_in;
    MPI_Request *requests;
} mail;

void post_open(method_function *const *methods)
{
    GC_INIT();
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &post.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &post.ranks);
    if (!(post.remote = roost_remote_open(MPI_COMM_WORLD)))
        err(EXIT_FAILURE, "roost_remote_open");
    mail.methods = methods;
    mail.outgoing = check_allocated(calloc(post.ranks, sizeof(sack)));
    mail.incoming = check_allocated(calloc(post.ranks, sizeof(sack)));
    mail.counts_out = check_allocated(calloc(post.ranks, sizeof(int)));
    mail.counts_in = check_allocated(calloc(post.ranks, sizeof(int)));
    mail.requests = check_allocated(calloc(post.ranks, 2 * sizeof(MPI_Request)));
}

void post_close(void)
{
    roost_remote_close(post.remote);
    MPI_Finalize();
}

static void resize(sack *s, size_t count)
{
    if (count > s->capacity) {
        s->capacity = 2 * count;
        s->letters = check_allocated(realloc(s->letters, s->capacity * sizeof(letter)));
    }
    s->count = count;
}

void post_to_rank(int rank, call c)
{
    if (rank == post.rank) {
        mail.methods[c.method](&c);
        return;
    }
    letter l = {.method = c.method};
    memcpy(l.values, c.values, sizeof l.values);
    for (int i = 0; i < CALL_REFERENCES; i++) {
        if (c.references[i] && roost_remote_export(post.remote, c.references[i], rank, &l.wires[i]))
            err(EXIT_FAILURE, "roost_remote_export");
        l.present |= (c.references[i] != NULL) << i;
    }
    sack *s = &mail.outgoing[rank];
    resize(s, s->count + 1);
    s->letters[s->count - 1] = l;
}

void post_to_receiver(call c)
{
    post_to_rank(roost_remote_owner(post.remote, c.references[0]), c);
}

static void open_letter(const letter *l, int from)
{
    call c = {.method = l->method};
    memcpy(c.values, l->values, sizeof c.values);
    for (int i = 0; i < CALL_REFERENCES; i++)
        if ((l->present >> i & 1) &&
            !(c.references[i] = roost_remote_import(post.remote, l->wires[i], from)))
            err(EXIT_FAILURE, "roost_remote_import");
    mail.methods[c.method](&c);
}

void post_await(MPI_Request *request)
{
    for (int done = 0;; usleep(50)) {
        roost_remote_poll(post.remote);
        MPI_Test(request, &done, MPI_STATUS_IGNORE);
        if (done)
            return;
    }
}

int64_t post_sum(int64_t own)
{
    int64_t sum;
    MPI_Request request;
    MPI_Iallreduce(&own, &sum, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    post_await(&request);
    return sum;
}

/* Says whether any rank had a letter. */
static bool exchange(void)
{
    int64_t total = 0;
    for (int rank = 0; rank < post.ranks; rank++)
        total += mail.counts_out[rank] = (int)mail.outgoing[rank].count;
    if (post_sum(total) == 0)
        return false;
    MPI_Request *next = mail.requests;
    MPI_Ialltoall(mail.counts_out, 1, MPI_INT, mail.counts_in, 1, MPI_INT, MPI_COMM_WORLD, next);
    post_await(next);

    for (int rank = 0; rank < post.ranks; rank++) {
        sack *in = &mail.incoming[rank], *out = &mail.outgoing[rank];
        resize(in, mail.counts_in[rank]);
        MPI_Irecv(in->letters, (int)(in->count * sizeof(letter)), MPI_BYTE, rank, 0, MPI_COMM_WORLD,
                  next++);
        MPI_Isend(out->letters, (int)(out->count * sizeof(letter)), MPI_BYTE, rank, 0,
                  MPI_COMM_WORLD, next++);
        out->count = 0;
    }
    while (next > mail.requests)
        post_await(--next);
    return true;
}

void post_deliver_all(void)
{
    while (exchange())
        for (int from = 0; from < post.ranks; from++)
            for (size_t i = 0; i < mail.incoming[from].count; i++)
                open_letter(&mail.incoming[from].letters[i], from);
}

void *post_new(size_t size)
{
    return check_allocated(GC_MALLOC(size));
}

long post_argument(int argc, char **argv, int position, long most)
{
    char *end = NULL;
    long value = position < argc ? strtol(argv[position], &end, 10) : 0;
    if (!end || *end || value < 1 || value > most)
        errx(2, "argument %d must be a number from 1 to %ld", position, most);
    return value;
}
