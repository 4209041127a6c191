/* A thread for each small task, so that setting up and retiring a thread's heap is much of the
 * work. Each leaves a result for its parent to free. A step is one batch of tasks. */
#include "bench/patterns/block.h"

#include <pthread.h>

enum { TASKS = 8, TEMPORARIES = 200, RESULTS = 8 };

typedef struct {
    _Alignas(CACHE_LINE) worker worker;
    pthread_t thread;
    block results[RESULTS];
} task;

static void *run_task(void *argument)
{
    task *own = argument;
    worker *self = &own->worker;
    block temporaries[TEMPORARIES];
    block buffer = block_new(self, random_size(self, 4 * KIB, 3));
    for (size_t i = 0; i < TEMPORARIES; i++)
        temporaries[i] = block_new(self, small_size(self));
    for (size_t i = 0; i < RESULTS; i++)
        own->results[i] = block_new(self, small_size(self));
    block_retire_all(self, temporaries, TEMPORARIES);
    block_retire(self, &buffer);
    return NULL;
}

static void run_batches(worker *self)
{
    for (size_t step = 0; step < self->steps; step++) {
        task tasks[TASKS];
        for (task *t = tasks; t < tasks + TASKS; t++) {
            t->worker = (worker){.random = random_below(self, UINT32_MAX)};
            check_pthread(pthread_create(&t->thread, NULL, run_task, t), "create");
        }
        for (task *t = tasks; t < tasks + TASKS; t++) {
            check_pthread(pthread_join(t->thread, NULL), "join");
            self->checksum += t->worker.checksum;
            block_retire_all(self, t->results, RESULTS);
        }
    }
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), run_batches);
}
