/* What the tests of waits and of transfers share. */
#pragma once

#include <sys/time.h>
#include <time.h>

enum { WAIT_MS = 1000, FOR_EVER_MS = 50000 };

#define TIMESPEC(ms) (&(struct timespec){(ms) / 1000, (ms) % 1000 * 1000000L})
#define TIMEVAL(ms)  (&(struct timeval){(ms) / 1000, (ms) % 1000 * 1000L})

/* Lasts until the thread's next call. */
struct timespec *deadline(clockid_t clock, int ms);

/* Not by sleeping, which is under test. */
void idle_for(long ms);

int with_timeouts(int file, int ms);
int listener(int ms);
int connect_to(int server, int client);

/* `action` is NULL, or a function to call while the other threads are stopped. */
void *collect_once_and_meanwhile(void *action);
