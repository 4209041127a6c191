/* Like libfaketime, this clock stands still, and allocates as it is read. */
#include <stdlib.h>
#include <time.h>

unsigned false_clock_readings;

int clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    false_clock_readings++;
    free(malloc(100000));
    *now = (struct timespec){.tv_sec = 1};
    return 0;
}
