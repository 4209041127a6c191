/* A worker and its caller hand each job back and forth with two semaphores. */
#include "tests/support/worker.h"

#include <err.h>
#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>

#include "tests/support/process.h"

/* It lies on the caller's stack, where a collector sees the argument and the result. */
typedef struct {
    void *(*job)(void *);
    void *value;
} request;

struct worker {
    pthread_t thread;
    int cpu;
    sem_t asked, done;
    request *request; /* NULL asks the worker to exit */
};

static void wait_for(sem_t *event)
{
    while (sem_wait(event) != 0)
        if (errno != EINTR)
            err(1, "sem_wait");
}

static void *serve(void *argument)
{
    worker *self = argument;
    if (self->cpu != ANY_CPU)
        process_run_on(self->cpu);
    for (wait_for(&self->asked); self->request; wait_for(&self->asked)) {
        self->request->value = self->request->job(self->request->value);
        sem_post(&self->done);
    }
    return NULL;
}

worker *worker_start(int cpu)
{
    worker *self = calloc(1, sizeof *self);
    if (!self)
        err(1, "calloc");
    self->cpu = cpu;
    sem_init(&self->asked, 0, 0);
    sem_init(&self->done, 0, 0);
    self->thread = thread_start(serve, self);
    return self;
}

void worker_stop(worker *self)
{
    sem_post(&self->asked);
    thread_join(self->thread);
    free(self);
}

void *worker_call(worker *self, void *(*job)(void *), void *argument)
{
    request asked = {job, argument};
    self->request = &asked;
    sem_post(&self->asked);
    wait_for(&self->done);
    self->request = NULL;
    return asked.value;
}

static void *take(void *total_and_size)
{
    const size_t *amounts = total_and_size;
    return blocks_take(amounts[0], amounts[1]);
}

static void *drop(void *chain)
{
    blocks_drop(chain);
    door.collect();
    return NULL;
}

block *worker_take(worker *self, size_t total, size_t size)
{
    return worker_call(self, take, (size_t[]){total, size});
}

void worker_drop(worker *self, block *chain)
{
    worker_call(self, drop, chain);
}
