/* Prints the report field by field. */
#include "bench/lps/report.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#include "bench/lps/locality.h"
#include "bench/lps/nodes.h"
#include "tests/support/process.h"

static struct {
    double started, seconds;
    bool has_fields;
} report;

double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void stopwatch_start(void)
{
    report.started = wall_seconds();
}

void stopwatch_stop(void)
{
    report.seconds += wall_seconds() - report.started;
}

static void begin_field(const char *name)
{
    printf("%s\"%s\": ", report.has_fields ? ", " : "{", name);
    report.has_fields = true;
}

void report_count(const char *name, size_t count)
{
    begin_field(name);
    printf("%zu", count);
}

void report_real(const char *name, double value)
{
    begin_field(name);
    printf("%.6f", value);
}

void report_checksum(uint64_t checksum)
{
    begin_field("checksum");
    printf("\"%016" PRIx64 "\"", checksum);
}

void report_finish(void)
{
    report_count("nodes", nodes_count());
    report_real("seconds", report.seconds);
    report_count("peak_rss", process_peak_bytes());
    report_count("faults", process_page_faults());
    report_real("remote_share", locality_remote_share());
    puts("}");
}
