/* What a reference costs while many are live, on two ranks: scale COUNT
 *
 * Rank 0 exports COUNT objects to rank 1, then each once more in a random order. The ranks take
 * turns, and each prints a line of JSON. Times include the collections that fall due. */
#include <gc.h>
#include <stdio.h>

#include "bench/remote/post.h"
#include "bench/support/workload.h"
#include "tests/support/process.h"

static struct {
    size_t count;
    void **objects; /* or proxies */
    roost_wire *wires;
} all;

static double nanoseconds_each(void)
{
    double start = MPI_Wtime();
    for (size_t i = 0; i < all.count; i++) {
        if (post.rank == 0 ? roost_remote_export(post.remote, all.objects[i], 1, &all.wires[i])
                           : !(all.objects[i] = roost_remote_import(post.remote, all.wires[i], 0)))
            err(EXIT_FAILURE, "rank %d", post.rank);
    }
    return (MPI_Wtime() - start) * 1e9 / all.count;
}

static double pass_all(void)
{
    double time = post.rank == 0 ? nanoseconds_each() : 0;
    MPI_Request request;
    MPI_Ibcast(all.wires, (int)(all.count * sizeof *all.wires), MPI_BYTE, 0, MPI_COMM_WORLD,
               &request);
    post_await(&request);
    if (post.rank == 1)
        time = nanoseconds_each();
    post_sum(0);
    return time;
}

static void shuffle(void)
{
    worker seed = {.random = 1};
    for (size_t i = all.count - 1; i > 0; i--) {
        size_t other = random_below(&seed, i + 1);
        void *object = all.objects[i];
        all.objects[i] = all.objects[other];
        all.objects[other] = object;
    }
}

static double resident_bytes(void)
{
    GC_gcollect_and_unmap();
    return (double)process_resident_bytes();
}

int main(int argc, char **argv)
{
    all.count = post_argument(argc, argv, 1, 1 << 24);
    post_open(NULL);
    if (post.ranks != 2)
        errx(2, "this needs two ranks");
    all.objects = post_new(all.count * sizeof *all.objects);
    all.wires = check_allocated(GC_MALLOC_ATOMIC(all.count * sizeof *all.wires));
    for (size_t i = 0; i < all.count; i++) {
        all.objects[i] = post.rank == 0 ? post_new(8) : all.wires;
        all.wires[i].id = i; /* so that its page counts as resident beforehand */
    }

    double before = resident_bytes();
    double first = pass_all();
    double bytes = (resident_bytes() - before) / all.count;
    shuffle();
    double again = pass_all();
    printf("{\"side\": \"%s\", \"first_ns\": %.0f, \"again_ns\": %.0f, \"bytes\": %.0f}\n",
           post.rank == 0 ? "export" : "import", first, again, bytes);
    post_close();
    return 0;
}
