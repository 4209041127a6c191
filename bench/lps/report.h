/* The one line of JSON that a NUMA benchmark prints, and the stopwatch for its "seconds". */
#pragma once

#include <stddef.h>
#include <stdint.h>

double wall_seconds(void);

/* The stretches between these add up. One thread at a time may use them. */
void stopwatch_start(void);
void stopwatch_stop(void);

void report_count(const char *name, size_t count);
void report_real(const char *name, double value);
void report_checksum(uint64_t checksum);

/* Adds what every benchmark reports: nodes, seconds, peak_rss, faults and remote_share. */
void report_finish(void);
