/* Checks an application's arguments and its allocations. */
#include "bench/numa/application.h"

#include <err.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/lps/collector.h"
#include "bench/lps/team.h"

enum { MAX_SCALE = 1000 };

application_size application_parse(const char *threads, const char *scale)
{
    char *end;
    double factor = strtod(scale, &end);
    if (*end || !(factor > 0 && factor <= MAX_SCALE))
        errx(2, "%s is not a scale above 0 and up to %d", scale, MAX_SCALE);
    return (application_size){parse_count(threads, MAX_TEAM), factor};
}

size_t scaled(size_t full_size, double scale)
{
    return (size_t)ceil((double)full_size * scale);
}

void *allocate(size_t size)
{
    void *start = door.allocate(size);
    if (!start)
        errx(1, "cannot allocate %zu bytes", size);
    return start;
}

void *allocate_zeroed(size_t size)
{
    void *start = allocate(size);
    return door_is_collected() ? start : memset(start, 0, size);
}
