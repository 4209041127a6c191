/* Starts the processes and their threads. */
#include "bench/sync/team.h"

#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STACK_BYTES = 256 << 10 };

void in_new_process(void job(const pattern *, size_t threads), const pattern *chosen,
                    size_t threads)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        job(chosen, threads);
        exit(fflush(stdout) != 0);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0)
        errx(1, "%s failed with %zu threads", chosen->name, threads);
}

void team_run(size_t threads, void *work(void *self))
{
    pthread_t handles[MOST_THREADS];
    pthread_attr_t attributes;
    member *members = calloc(threads, sizeof *members);
    if (!members)
        err(1, "calloc");
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    for (size_t i = 0; i < threads; i++) {
        members[i].random = members[i].index = i;
        members[i].neighbour = &members[(i + 1) % threads];
        errno = pthread_create(&handles[i], &attributes, work, &members[i]);
        if (errno)
            err(1, "cannot start %zu threads", threads);
    }
    for (size_t i = 0; i < threads; i++)
        pthread_join(handles[i], NULL);
    free(members);
}
