/* Calls of methods on objects that may be on other ranks, as in a concurrent object-oriented
 * language. Calls have no result. They travel in bulk, in steps that all ranks take together. */
#pragma once

#include <roost_remote.h>
#include <stddef.h>

enum { CALL_REFERENCES = 2, CALL_VALUES = 5 };

typedef struct {
    int method;
    void *references[CALL_REFERENCES]; /* objects, proxies or NULL; the first is the receiver */
    int64_t values[CALL_VALUES];
} call;

typedef void method_function(const call *);

typedef struct {
    int rank, ranks;
    roost_remote *remote;
} post_office;

extern post_office post;

/* Starts and ends MPI. `methods` is indexed by a call's method. */
void post_open(method_function *const *methods);
void post_close(void);

/* A call that stays on this rank is made at once, and exports nothing. */
void post_to_rank(int rank, call c);
void post_to_receiver(call c);

/* Collective: delivers calls, and those that they make, until none is left. */
void post_deliver_all(void);

/* Collective: the sum over all ranks. */
int64_t post_sum(int64_t own);

/* Polls, and leaves the core to other ranks, until the request is complete. */
void post_await(MPI_Request *request);

/* A collected object, and a positive argument. Each exits if it fails. */
void *post_new(size_t size);
long post_argument(int argc, char **argv, int position, long most);
