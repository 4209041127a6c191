/* Shows on a few cores whether the heap would scale to many. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/thread/lifecycle.h"
#include "bench/sync/counts.h"
#include "bench/sync/prediction.h"
#include "gc/roots/tls.h"

enum { DEFAULT_ALLOCATIONS = 1000000 };

int main(int argc, char **argv)
{
    bool only_counts = argc > 1 && strcmp(argv[1], "--counts") == 0;
    bool only_locks = argc > 1 && strcmp(argv[1], "--locks") == 0;
    int next = 1 + only_counts + only_locks;
    char *rest = "";
    long allocations = argc > next ? strtol(argv[next], &rest, 10) : DEFAULT_ALLOCATIONS;
    if (argc > next + 1 || *rest || allocations <= 0) {
        fputs("Usage: sync [--counts|--locks] [ALLOCATIONS]\n"
              "Counts synchronisation over ALLOCATIONS by each thread; a million by default.\n"
              "Then times the locks, and predicts how full they would be on many cores.\n"
              "ROOST_PAGE_HOME and the other settings apply.\n",
              stderr);
        return 2;
    }
    heap_start();
    tls_learn_layout();
    topology_load();
    if (!only_locks)
        counts_print((size_t)allocations);
    if (!only_locks && !only_counts)
        putchar('\n');
    if (!only_counts)
        prediction_print((size_t)allocations);
    return 0;
}
